/** What a manifest says of the data files, and how that is found again after a crash. */
import { appendFile, constants, rm } from "node:fs/promises";
import { join } from "node:path";
import { CONTROL, type DataMessage, keyOf, messagesIn } from "../../../api/data";
import { isDataName, isoTime, PHOTO_TABLE, readFileName } from "./file-names";
import { type DataFile, dropFiles, type Manifest } from "./manifest";
import { openPlainFile } from "./repair";

/** A reader takes a file whole, so a new one is begun at this size. */
export const MAX_DATA_FILE_BYTES = 4 << 20;
/** A larger file is none of ours. */
export const MAX_READ_BYTES = 4 * MAX_DATA_FILE_BYTES;

export function newDataFile(manifest: Manifest, name: string, started: string): DataFile {
  const file = { name, bytes: 0, started, duration: 0, finished: false, topics: [] };
  manifest.data_files = [...(manifest.data_files ?? []), file];
  return file;
}

/** Their times are by the date as it is now. One from before `since` is there only because it still held then. */
export function noteMessages(file: DataFile, messages: Omit<DataMessage, "data">[], since: number): void {
  let start = Date.parse(file.started);
  let end = start + 1000 * file.duration;
  for (const { time } of messages) [start, end] = [Math.min(start, Math.max(time, since)), Math.max(end, time)];
  file.started = isoTime(Math.floor(start));
  file.duration = Math.ceil(end - Math.floor(start)) / 1000;
  file.topics = [...new Set([...file.topics, ...messages.map(keyOf)])];
}

/** Its whole lines. With `mends`, a last one that is cut short is taken off the file. */
export async function readLines(path: string, mends: boolean): Promise<string> {
  const { handle, size } = await openPlainFile(path, mends ? constants.O_RDWR : constants.O_RDONLY);
  await using _ = handle;
  if (size > MAX_READ_BYTES) throw new Error(`${path} is too large for a data file`);
  const bytes = await handle.readFile();
  const whole = bytes.lastIndexOf("\n") + 1;
  if (mends && whole < bytes.length) await handle.truncate(whole);
  return bytes.toString("utf8", 0, whole);
}

/** A daemon that dies takes the operator's link with it. Left unsaid, the last command would count for later footage too. */
async function endControl(path: string, messages: DataMessage[]): Promise<string> {
  const last = messages.findLast(({ sequence }) => sequence !== undefined);
  if (!last || (last.topic === CONTROL && last.data !== "taken")) return "";
  const time = 1 + messages.reduce((latest, each) => Math.max(latest, each.time), 0);
  const line = `${JSON.stringify({ topic: CONTROL, data: "lost", time, sequence: (last.sequence ?? 0) + 1 })}\n`;
  return appendFile(path, line).then(
    () => line,
    () => "",
  );
}

/** `names` are those in the folder. A file that cannot be reached stays unfinished, for when its disk is back. */
export async function recoverDataFiles(
  folder: string,
  names: string[],
  manifest: Manifest,
  mends: boolean,
): Promise<void> {
  const known = new Set(manifest.data_files?.map(({ name }) => name));
  for (const name of names.filter((each) => isDataName(each) && !known.has(each)).sort()) {
    const named = name === PHOTO_TABLE ? undefined : readFileName(name.replace(/jsonl$/, "ts"));
    newDataFile(manifest, name, named?.started ?? manifest.started);
  }
  for (const file of manifest.data_files?.filter(({ finished }) => !finished) ?? []) {
    const path = join(folder, file.name);
    const isGone = names.length > 0 && !names.includes(file.name);
    const text = isGone ? "" : await readLines(path, mends).catch(() => undefined);
    if (text === "") dropFiles(manifest, new Set([file]));
    if (text === "" && mends) await rm(path, { force: true }).catch(() => undefined);
    if (!text) continue;
    const ending = mends ? await endControl(path, messagesIn(text)) : "";
    const since = manifest.loop ? Date.parse(file.started) : Date.parse(manifest.started);
    noteMessages(file, messagesIn(text + ending, 1000 * (file.clock_step ?? 0)), since);
    Object.assign(file, { bytes: Buffer.byteLength(text + ending), finished: true });
  }
}
