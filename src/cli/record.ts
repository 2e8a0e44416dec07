import { mkdir, writeFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import type { DeviceApi } from "../client/api";
import { download } from "../client/download";
import { describeRecording, describeRecordings } from "../client/report";
import type { Recording } from "../common/api/types";
import { sizeText } from "../common/api/wording";
import { diskError } from "../common/base/disk";
import { UserError } from "../common/base/errors";
import { printable } from "../common/base/printable";
import { didYouMean } from "../common/base/suggest";
import { readFileName } from "../common/recording/file-names";
import { MANIFEST_NAME, manifestOfCopy } from "../daemon/recordings/manifest";
import { type Arguments, parseArguments } from "./arguments";
import { deviceAt } from "./device";

type Flags = Arguments<"record">["flags"];
type Action = (api: DeviceApi, operands: string[], flags: Flags) => Promise<number>;

const PROGRESS_INTERVAL_MS = { terminal: 200, log: 5000 };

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

function progressOf(name: string, total: number): (bytes: number) => void {
  const { isTTY } = process.stderr;
  let shownAt = performance.now();
  return (bytes) => {
    if (bytes < total && performance.now() < shownAt + PROGRESS_INTERVAL_MS[isTTY ? "terminal" : "log"]) return;
    shownAt = performance.now();
    const line = `${name}: ${Math.floor((100 * bytes) / total)}% of ${sizeText(total)}`;
    process.stderr.write(isTTY ? `\r${line}${bytes < total ? "" : "\n"}` : `${line}\n`);
  };
}

const get: Action = async (api, [typed, given]) => {
  const recording = await api.recording("GET", await idFor(api, typed));
  if (recording.state === "recording") throw new UserError("it is still being recorded; stop it first");
  // The device chooses these names, and must not choose where they go.
  const names = recording.files.map(({ url }) => basename(url));
  if (!/^\w[\w-]*$/.test(recording.id) || !names.every(readFileName)) throw api.foreign();
  const folder = given ?? recording.id;
  const failed = (error: unknown): Promise<never> => Promise.reject(diskError(folder, error));
  await mkdir(folder, { recursive: true }).catch(failed);
  for (const [index, file] of recording.files.entries()) {
    const name = names[index] as string;
    await download(api, file, join(folder, name), progressOf(name, file.bytes));
    print(join(folder, name));
  }
  const save = (name: string, value: unknown, flag: string): Promise<void> =>
    writeFile(join(folder, name), `${JSON.stringify(value, null, 2)}\n`, { flag });
  await save(`${recording.id}.json`, recording, "w").catch(failed);
  if (basename(resolve(folder)) !== recording.id) return 0;
  // A manifest that is there may be the device's own.
  await save(MANIFEST_NAME, manifestOfCopy(recording), "wx").catch((error) => error.code === "EEXIST" || failed(error));
  return 0;
};

const ACTIONS: Record<string, [maxOperands: number, Action]> = {
  start: [1, async (api, [name], flags) => show([await api.record({ name, streams: streamsIn(flags) })], flags)],
  photo: [
    1,
    async (api, [name], flags) => show([await api.record({ name, streams: streamsIn(flags), type: "photo" })], flags),
  ],
  stop: [
    1,
    async (api, [typed], flags) => {
      const ids = typed
        ? [await idFor(api, typed)]
        : (await api.recordingsInProgress()).in_progress.filter(covers(flags)).map(({ id }) => id);
      if (ids.length === 0) console.error("Nothing is being recorded.");
      return show(await Promise.all(ids.map((id) => api.recording("POST", id, "/stop"))), flags);
    },
  ],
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
  get: [2, get],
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

export async function run(args: string[]): Promise<number> {
  const { flags, operands } = parseArguments("record", args);
  const [name = "", ...rest] = operands;
  const names = Object.keys(ACTIONS);
  const [maxOperands, action] = (names.includes(name) && ACTIONS[name]) || [];
  if (!action) throw new UserError(`record needs one of ${names.join(", ")}${name && didYouMean(name, names)}`);
  const extra = rest[maxOperands ?? 0];
  if (extra !== undefined) throw new UserError(`unexpected argument "${extra}"; put a name with spaces in quotes`);
  return action(deviceAt(flags.host, flags, "operate"), rest, flags);
}
