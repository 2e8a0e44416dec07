import { deviceAt } from "../../../cli/shared/device";
import type { Invocation } from "../../../cli/shared/invocation";
import type { DeviceApi } from "../../../client/api";
import { describeRecording, describeRecordings } from "../../../client/report";
import { UserError } from "../../../platform/base/errors";
import { printable } from "../../../platform/base/printable";
import { didYouMean } from "../../../platform/base/suggest";
import type { Recording, RecordingChanges } from "../schemas";
import type { RECORD } from "./commands";
import { copyRecording } from "./record-get";

type Flags = Invocation<typeof RECORD>["flags"];
type Action = (api: DeviceApi, operands: string[], flags: Flags) => Promise<number>;

const print = (text: string): void => console.log("%s", text);
const streamsIn = ({ stream }: Flags): string[] | undefined => stream?.split(",").map((name) => name.trim());
const covers = (flags: Flags) => (recording: Recording) =>
  streamsIn(flags)?.some((name) => recording.streams.includes(name)) ?? true;

/** Its status is 1 if any has failed. */
function show(recordings: Recording[], { json }: Flags): number {
  for (const recording of recordings) print(json ? JSON.stringify(recording, null, 2) : describeRecording(recording));
  return Number(recordings.some(({ state }) => state === "failed"));
}

/** The number at the start of an id will do for it. */
async function idFor(api: DeviceApi, typed: string | undefined): Promise<string> {
  if (typed === undefined) throw new UserError('that needs a recording\'s id; "ros3d-stream record list" shows them');
  if (!/^\d{1,12}$/.test(typed)) return typed;
  const above = `${String(Number(typed) + 1).padStart(6, "0")}-00000000T000000Z`;
  const ids = (await api.recordings({ limit: 2, before: above })).recordings.map(({ id }) => id);
  const [id, other] = ids.filter((each) => Number.parseInt(each, 10) === Number(typed));
  if (other) throw new UserError(printable(`that number fits ${id} and ${other}; give the whole id`));
  return id ?? typed;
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

const ACTIONS: Record<string, [maxOperands: number, Action]> = {
  start: [1, async (api, [name], flags) => show([await api.record({ name, streams: streamsIn(flags) })], flags)],
  photo: [
    1,
    async (api, [name], flags) => show([await api.record({ name, streams: streamsIn(flags), type: "photo" })], flags),
  ],
  stop: [1, stop],
  resume: [0, async (api, _, flags) => show([await api.record({ loop: true })], flags)],
  list: [
    0,
    async (api, _, flags) => {
      const all = await api.recordings({ limit: 100 });
      while (all.next) {
        const page = await api.recordings({ limit: 100, before: all.next });
        all.recordings.push(...page.recordings);
        all.next = page.next === all.next ? null : page.next;
      }
      all.recordings = all.recordings.filter(covers(flags));
      await Bun.write(Bun.stdout, `${flags.json ? JSON.stringify(all, null, 2) : describeRecordings(all)}\n`);
      return 0;
    },
  ],
  get: [2, async (api, [typed, folder]) => copyRecording(api, await idFor(api, typed), folder).then(() => 0)],
  keep: [1, changing(() => ({ keep: true }))],
  unkeep: [1, changing(() => ({ keep: false }))],
  rename: [2, changing(naming)],
  delete: [
    1,
    async (api, [typed]) => {
      const id = await idFor(api, typed);
      await api.deleteRecording(id);
      print(printable(`Deleted ${id}`));
      return 0;
    },
  ],
};

export async function run({ flags, operands, schema }: Invocation<typeof RECORD>): Promise<number> {
  const [name = "", ...rest] = operands;
  const names = Object.keys(ACTIONS);
  const [maxOperands, action] = (names.includes(name) && ACTIONS[name]) || [];
  if (!action) throw new UserError(`record needs one of ${names.join(", ")}${name && didYouMean(name, names)}`);
  const extra = rest[maxOperands ?? 0];
  if (extra !== undefined) throw new UserError(`unexpected argument "${extra}"; put a name with spaces in quotes`);
  return action(deviceAt(schema, flags.host, flags, "operate"), rest, flags);
}
