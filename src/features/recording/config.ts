import { isAbsolute, resolve } from "node:path";
import type { Config } from "../../core/config/config";
import { key, optional, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { bytes, choice, folder, secondsWithin, streamNames } from "../../core/config/values";
import { hintAmong } from "../../platform/base/suggest";

const KEYS = {
  /** Its default depends on the environment. */
  folder: optional(folder),
  mode: key(choice("command", "always"), "command"),
  /** Undefined stands for all. */
  streams: optional(streamNames),
  pre_roll: key(secondsWithin(0, 600), 0),
  segment: key(secondsWithin(1, 86_400), 600),
  min_free: key(bytes, 500e6),
  when_full: key(choice("stop", "delete_oldest"), "stop"),
};

declare module "../../core/config/config" {
  interface Config {
    recording: ValuesOf<typeof KEYS>;
  }
}

/** Whether footage is recorded or held with no command. */
export function needsStandby({ mode, pre_roll }: Config["recording"]): boolean {
  return mode === "always" || pre_roll > 0;
}

export function hasOnlyDefaults(recording: Config["recording"]): boolean {
  return Object.entries(KEYS).every(([name, { fallback }]) => recording[name as keyof typeof KEYS] === fallback);
}

export const config: ConfigPart = {
  sections: { recording: KEYS },
  settle({ recording, streams }, { report }) {
    const names = streams.map(({ name }) => name);
    for (const name of recording.streams?.filter((each) => !names.includes(each)) ?? [])
      report("error", "recording", "streams", `streams: no stream "${name.slice(0, 64)}"${hintAmong(name, names)}`);
  },
  // Any other folder lies in the unit's own state folder.
  paths: ({ recording }) => ({
    written: recording.folder && isAbsolute(recording.folder) ? [resolve(recording.folder)] : [],
  }),
};
