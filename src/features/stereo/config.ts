import { FLIPS } from "../../api/constants";
import type { Config } from "../../core/config/config";
import { key, optional, type ValuesOf } from "../../core/config/key";
import type { ConfigPart, ConfigSource } from "../../core/config/schema";
import { choice, matching } from "../../core/config/values";
import type { Problem } from "../../platform/base/errors";
import { hintAmong } from "../../platform/base/suggest";
import type { StereoStatus } from "./schemas";

const streamName = matching(/^\S+$/, "a stream's name");
const flip = choice(...FLIPS);

const KEYS = {
  /** Undefined stands for the streams of those names. */
  left: optional(streamName),
  right: optional(streamName),
  /** One picture that holds both eyes, in the place of `left` and `right`. */
  stream: optional(streamName),
  layout: key(choice("side-by-side", "top-bottom"), "side-by-side"),
  flip_left: key(flip, "none"),
  flip_right: key(flip, "none"),
};

declare module "../../core/config/config" {
  interface Config {
    stereo: ValuesOf<typeof KEYS>;
  }
}

export type StereoPair = Omit<StereoStatus, "skew_ms">;

/** Nothing where the config has no pair. */
export function pairOf({ stereo, streams }: Config): StereoPair | undefined {
  const { stream, layout, left = "left", right = "right", flip_left, flip_right } = stereo;
  const eyes = stream ? { left: stream, right: stream, layout } : { left, right, layout: "separate" as const };
  const exists = [eyes.left, eyes.right].every((eye) => streams.some(({ name }) => name === eye));
  return exists && (stream || left !== right) ? { ...eyes, flip_left, flip_right } : undefined;
}

/** What the keys of [stereo] cannot tell one by one. */
function settle(config: Config, { report }: ConfigSource): void {
  const { stereo, streams } = config;
  const names = streams.map(({ name }) => name);
  const say = (severity: Problem["severity"], key: string, text: string): void =>
    report(severity, "stereo", key, `${key}: ${text}`);
  const named = (["left", "right", "stream"] as const).filter((key) => stereo[key] !== undefined);
  const unknown = named.filter((key) => !names.includes(stereo[key] as string));
  for (const key of unknown) {
    const name = stereo[key] as string;
    say("error", key, `no stream "${name.slice(0, 64)}"${hintAmong(name, names)}`);
  }
  if (unknown.length > 0 || stereo.stream !== undefined) return;

  const [first] = named;
  const { left = "left", right = "right" } = stereo;
  const changed = (["flip_left", "flip_right"] as const).find((key) => stereo[key] !== "none");
  if (first && left === right) {
    say("error", first, `both eyes are the stream "${left}"; for one picture that holds both, write stream = ${left}`);
  } else if (first && !pairOf(config)) {
    const other = first === "left" ? "right" : "left";
    say("error", first, `the ${other} eye has no stream; name it with ${other} = NAME`);
  } else if (stereo.layout !== "side-by-side") {
    say("warning", "layout", "it has no effect without stream = NAME, the stream whose picture holds both eyes");
  } else if (changed && !pairOf(config)) {
    say("warning", changed, "there is no stereo pair; name its streams with left and right, or with stream");
  }
}

export const config: ConfigPart = { sections: { stereo: KEYS }, settle };
