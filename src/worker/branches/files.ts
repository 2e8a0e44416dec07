/**
 * The files that a pipeline's own sinks write. A start must neither overwrite an earlier run's nor litter a full disk.
 * All of it is asynchronous, since a disk may never answer.
 */
import { lstat, readdir, realpath, rename, stat } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import { requireWritable } from "../../platform/base/disk";
import { messageOf, UserError } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import { FIRST_NUMBER, type FileSink, fileSinksIn } from "./file-sinks";

const NUMBER_FORMAT = /%\d*l*[diu]/;

interface NumberedFile {
  number: number;
  writtenAt: number;
  bytes: number;
}

/** Throws a UserError if a sink could not write now. It changes nothing. */
export async function requireRoom(sink: FileSink): Promise<void> {
  const existing = await stat(sink.location).catch(() => undefined);
  // A device or a pipe.
  if (existing && !existing.isFile()) return;
  // A sink that goes round its files frees one before it writes the next.
  const recycled = ringSize(sink) > 0 ? await nextInRing(sink) : undefined;
  if (!recycled?.bytes) await requireWritable(dirname(sink.location));
}

/** Readies the files that these elements write. */
export async function prepareFilesOf(elements: Element[]): Promise<void> {
  const sinks = fileSinksIn(elements);
  for (const sink of sinks) await requireRoom(sink);
  for (const sink of sinks) {
    try {
      await keepEarlierFiles(sink);
    } catch (error) {
      throw new UserError(`it would overwrite ${sink.location}: ${messageOf(error)}`);
    }
  }
}

async function keepEarlierFiles(sink: FileSink): Promise<void> {
  const { element, location } = sink;
  // A new splitmuxsink holds its inner sink back until it has named a file. One that has run before does not, and would
  // open its last file again, which empties it.
  for (const inner of element.children) if (inner.isSink) inner.lockState();
  const firstNumber = element.property(FIRST_NUMBER[element.factory] ?? "");
  if (!firstNumber || !NUMBER_FORMAT.test(basename(location))) {
    if (!element.property("append")?.get()) await setAside(location);
  } else if (ringSize(sink) > 0) firstNumber.set((await nextInRing(sink)).number);
  else {
    const numbers = await numbersOf(location);
    firstNumber.set(numbers.reduce((next, [number]) => Math.max(next, number + 1), Number(firstNumber.get())));
  }
}

/** splitmuxsink's `max-files` makes its numbers go round. */
function ringSize({ element }: FileSink): number {
  return element.factory === "splitmuxsink" ? Number(element.property("max-files")?.get()) : 0;
}

/** The file after the one written last, which is a free number or else the oldest. */
async function nextInRing(sink: FileSink): Promise<Omit<NumberedFile, "writtenAt">> {
  const size = ringSize(sink);
  const files: NumberedFile[] = [];
  for (const [number, name] of await numbersOf(sink.location)) {
    const found = number < size ? await lstat(join(dirname(sink.location), name)) : undefined;
    if (found) files.push({ number, writtenAt: found.mtimeMs, bytes: found.size });
  }
  // On a board with no clock, the files from before its last boot seem to come from the future.
  const past = files.filter(({ writtenAt }) => writtenAt <= Date.now() + 2000);
  const [last] = (past.length > 0 ? past : files).sort((a, b) => b.writtenAt - a.writtenAt || b.number - a.number);
  const number = last
    ? (last.number + (last.bytes > 0 ? 1 : 0)) % size
    : Number(sink.element.property("start-index")?.get());
  return { number, bytes: files.find((file) => file.number === number)?.bytes ?? 0 };
}

async function numbersOf(pattern: string): Promise<[number: number, name: string][]> {
  const [prefix = "", suffix = ""] = basename(pattern).replaceAll("%%", "%").split(NUMBER_FORMAT);
  const names = await readdir(dirname(pattern)).catch((error) =>
    error.code === "ENOENT" ? [] : Promise.reject(error),
  );
  return names
    .filter((name) => name.startsWith(prefix) && name.endsWith(suffix))
    .map((name): [number, string] => [Number(name.slice(prefix.length, name.length - suffix.length)), name])
    .filter(([number]) => Number.isInteger(number));
}

/** take.mp4 becomes take.20260102T030405Z.mp4, after the time it was last written. Devices and pipes stay. */
async function setAside(location: string): Promise<void> {
  const found = await stat(location).catch(() => undefined);
  if (!found?.isFile() || found.size === 0) return;
  const file = await realpath(location);
  const extension = extname(file);
  const stem = `${file.slice(0, file.length - extension.length)}.${found.mtime.toISOString().replace(/[-:]|\.\d+/g, "")}`;
  let kept = stem + extension;
  for (let copy = 2; await lstat(kept).catch(() => false); copy++) kept = `${stem}-${copy}${extension}`;
  await rename(file, kept);
}
