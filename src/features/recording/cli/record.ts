import { deviceAt } from "../../../cli/shared/device";
import type { Invocation } from "../../../cli/shared/invocation";
import type { DeviceApi } from "../../../client/api";
import { describeRecording, describeRecordings } from "../../../client/report";
import { secondsWithin } from "../../../core/config/values";
import { messageOf, UserError } from "../../../platform/base/errors";
import { printable } from "../../../platform/base/printable";
import { didYouMean } from "../../../platform/base/suggest";
import { lackText, rangeIn } from "../footage/times";
import type { Recording, RecordingChanges } from "../schemas";
import type { RECORD } from "./commands";
import { copyRecording } from "./record-get";
import { idFor, streamsIn } from "./selection";

type Flags = Invocation<typeof RECORD>["flags"];
type Action = (api: DeviceApi, operands: string[], flags: Flags) => Promise<number>;

const print = (text: string): void => console.log("%s", text);
const covers = (flags: Flags) => (recording: Recording) =>
  streamsIn(flags)?.some((name) => recording.streams.includes(name)) ?? true;

/** Its status is 1 if any has failed. */
function show(recordings: Recording[], { json }: Flags): number {
  for (const recording of recordings) print(json ? JSON.stringify(recording, null, 2) : describeRecording(recording));
  return Number(recordings.some(({ state }) => state === "failed"));
}

/** The loop is stopped only by its id, so that the end of a take never ends it too. */
const stop: Action = async (api, [typed], flags) => {
  const all = typed ? [] : (await api.recordingsInProgress()).in_progress.filter(covers(flags));
  const ids = typed ? [await idFor(api, typed)] : all.flatMap(({ id, loop }) => (loop ? [] : id));
  const loop = all.find(({ loop }) => loop);
  const loopNote = loop && `No take is being recorded. The loop goes on; "record stop ${loop.id}" stops it.`;
  if (ids.length === 0) console.error("%s", printable(loopNote ?? "Nothing is being recorded."));
  return show(await Promise.all(ids.map((id) => api.recording("POST", id, "/stop"))), flags);
};

const changing =
  (changesOf: (text: string | undefined) => RecordingChanges): Action =>
  async (api, [typed, text], flags) => {
    const id = await idFor(api, typed);
    show([await api.changeRecording(id, changesOf(text))], flags);
    return 0;
  };

function naming(name: string | undefined): RecordingChanges {
  if (name === undefined) throw new UserError("rename needs the id, and then the new name");
  return { name };
}

function intervalIn({ every }: Flags): number | undefined {
  try {
    return every === undefined ? undefined : secondsWithin(0.2, 86_400)(every);
  } catch (error) {
    throw new UserError(`--every: ${messageOf(error)}`);
  }
}

const photo: Action = async (api, [name], flags) =>
  show([await api.record({ name, streams: streamsIn(flags), type: "photo", every: intervalIn(flags) })], flags);

const list: Action = async (api, [q], flags) => {
  const all = await api.allRecordings({ q, from: flags.from, to: flags.to });
  all.recordings = all.recordings.filter(covers(flags));
  if (all.recordings.length === 0 && !flags.json && (q ?? flags.from ?? flags.to) !== undefined) {
    print(
      printable(
        `None: ${lackText(q ? `recording with "${q}" in its name` : "recording", rangeIn(flags, await api.time()), [])}.`,
      ),
    );
    return 0;
  }
  await Bun.write(Bun.stdout, `${flags.json ? JSON.stringify(all, null, 2) : describeRecordings(all)}\n`);
  return 0;
};

const get: Action = async (api, [typed, folder], flags) => {
  await copyRecording(api, await idFor(api, typed), folder, streamsIn(flags));
  return 0;
};

const remove: Action = async (api, [typed]) => {
  const id = await idFor(api, typed);
  await api.deleteRecording(id);
  print(printable(`Deleted ${id}`));
  return 0;
};

/** An export may need no device, so it has no action here. */
const ACTIONS: Record<string, [maxOperands: number, Action?]> = {
  start: [1, async (api, [name], flags) => show([await api.record({ name, streams: streamsIn(flags) })], flags)],
  photo: [1, photo],
  stop: [1, stop],
  resume: [0, async (api, _, flags) => show([await api.record({ loop: true })], flags)],
  list: [1, list],
  get: [2, get],
  export: [1],
  keep: [1, changing(() => ({ keep: true }))],
  unkeep: [1, changing(() => ({ keep: false }))],
  rename: [2, changing(naming)],
  delete: [1, remove],
};

/** The flags that only some actions have. Any other would seem to obey them. */
const OWNERS: Partial<Record<keyof Flags, string[]>> = {
  every: ["photo"],
  from: ["list", "export"],
  to: ["list", "export"],
  out: ["export"],
  name: ["export"],
  "side-by-side": ["export"],
  mcap: ["export"],
  ros2: ["export"],
};

export async function run(call: Invocation<typeof RECORD>): Promise<number> {
  const { flags, operands, schema } = call;
  const [name = "", ...rest] = operands;
  const names = Object.keys(ACTIONS);
  const [maxOperands, action] = (names.includes(name) && ACTIONS[name]) || [];
  if (maxOperands === undefined)
    throw new UserError(`record needs one of ${names.join(", ")}${name && didYouMean(name, names)}`);
  const extra = rest[maxOperands];
  if (extra !== undefined) throw new UserError(`unexpected argument "${extra}"; put a name with spaces in quotes`);
  for (const [flag, owners] of Object.entries(OWNERS))
    if (flag in flags && !owners.includes(name)) throw new UserError(`--${flag} is for record ${owners.join(" and ")}`);
  const connect = (): DeviceApi => deviceAt(schema, flags.host, flags, "operate");
  return action
    ? action(connect(), rest, flags)
    : (await import("./record-export")).exportRecording(connect, rest[0], call);
}
