/** Writes the files of one part of an export, and says what is in them. */
import { existsSync } from "node:fs";
import { type FileHandle, open, rename } from "node:fs/promises";
import { basename, join } from "node:path";
import { plural } from "../../../api/wording";
import { UserError } from "../../../platform/base/errors";
import { type Piece, Pieces } from "../../../platform/base/pieces";
import { printable } from "../../../platform/base/printable";
import { progressOf } from "../cli/progress";
import { endConversions } from "../footage/convert";
import { isoTime } from "../storage/file-names";
import type { Stereo } from "../storage/manifest";
import { framesCsv, listsFrames } from "./frames-csv";
import { writeMcap } from "./mcap";
import type { DialectName } from "./mcap-dialects";
import type { RecordedMessages } from "./messages";
import { editorsMovie, sideBySideMovie, type Workshop } from "./movies";
import { type Reel, secondsOf } from "./plan";
import { timecodeText } from "./timecode";

const WRITE_BYTES = 4 << 20;
const MAX_LISTED_GAPS = 5;
const MIN_TOLD_MS = 500;

export interface Destination {
  /** The path of its files, up to the stream's name. */
  stem: string;
  /** A folder on the same disk, for what is not finished. */
  scratch: string;
}

export const packedPath = (stem: string): string => `${stem}.side-by-side.mp4`;
export const mcapPath = (stem: string, dialect: DialectName): string =>
  `${stem}${dialect === "ros2" ? ".ros2" : ""}.mcap`;

export const tell = (message: string): void => console.error("%s", printable(message));

/** A file has its own name only once it is whole. */
async function save(path: string, scratch: string, write: (file: FileHandle) => Promise<void>): Promise<void> {
  await using file = await open(join(scratch, "unfinished"), "w");
  await write(file);
  endConversions();
  await file.datasync();
  await rename(join(scratch, "unfinished"), path);
}

function workshopFor(path: string, scratch: string): Workshop {
  return { spool: join(scratch, "encoded"), onEncoding: progressOf(`${basename(path)}, encoding`), warn: tell };
}

async function saveMovie(
  path: string,
  scratch: string,
  make: (workshop: Workshop) => Promise<Piece[] | undefined>,
): Promise<boolean> {
  const pieces = await make(workshopFor(path, scratch));
  if (!pieces) return false;
  const movie = new Pieces(pieces);
  const onProgress = progressOf(basename(path), movie.size);
  const room = new Uint8Array(WRITE_BYTES);
  await save(path, scratch, async (file) => {
    for (let at = 0; at < movie.size; at += room.length) {
      await file.appendFile(await movie.read(at, room));
      onProgress(Math.min(1, (at + room.length) / movie.size));
    }
  });
  console.log("%s", path);
  return true;
}

function describe({ stream, grid, frames, run, leftOut = [0, 0] }: Reel): void {
  const { rate, length } = grid;
  const start = frames.values().next().value?.time ?? grid.start;
  const fps = Number((rate.timescale / rate.ticks).toFixed(3));
  const size = run
    ? `${plural(length, "frame")} at ${fps} a second`
    : `${secondsOf(rate, length).toFixed(1)} s of sound`;
  tell(`${stream}: ${size}, from ${isoTime(start)}, timecode ${timecodeText(grid)}`);
  if (!run) return;
  for (const [index, ms] of leftOut.entries()) {
    if (ms > MIN_TOLD_MS)
      tell(
        `${stream}: its ${index === 0 ? "first" : "last"} ${(ms / 1000).toFixed(1)} s are left out, since another camera lacks them`,
      );
  }
  const numbers = [-1, ...frames.keys(), length];
  const gaps = numbers.slice(1).flatMap((number, index) => {
    const from = (numbers[index] as number) + 1;
    return number > from ? `${number - from} at ${timecodeText(grid, from)}` : [];
  });
  const listed = [...gaps.slice(0, MAX_LISTED_GAPS), ...(gaps.length > MAX_LISTED_GAPS ? ["and more"] : [])];
  if (gaps.length > 0)
    tell(
      `${stream}: the recording lacks ${length - frames.size} of them, for which the frame before is held: ${listed.join(", ")}`,
    );
}

/** Only an export of the very same frames is replaced, since two takes may have one name. */
export async function requireFree(reels: Reel[], stem: string, shared: string[]): Promise<void> {
  const requireAbsent = (...paths: string[]): void => {
    const path = paths.find(existsSync);
    if (path === undefined) return;
    throw new UserError(
      `${path} is there already, and is not known to be of this footage; give another --name or --out`,
    );
  };
  let isKnown = false;
  for (const reel of reels) {
    const [movie, list] = [`${stem}.${reel.stream}.mov`, `${stem}.${reel.stream}.frames.csv`];
    if (existsSync(list) && (await listsFrames(list, reel))) isKnown = true;
    else requireAbsent(movie, list);
  }
  if (!isKnown) requireAbsent(...shared);
}

export async function writeReels(
  reels: Reel[],
  recorded: RecordedMessages,
  { stem, scratch }: Destination,
): Promise<void> {
  for (const reel of reels) {
    const list = `${stem}.${reel.stream}.frames.csv`;
    await save(list, scratch, async (file) => {
      let text = "";
      for await (const row of framesCsv(reel, recorded)) {
        text += row;
        if (text.length < WRITE_BYTES) continue;
        await file.appendFile(text);
        text = "";
      }
      await file.appendFile(text);
    });
    await saveMovie(`${stem}.${reel.stream}.mov`, scratch, (workshop) => editorsMovie(reel, workshop));
    console.log("%s", list);
    describe(reel);
  }
}

export async function writeBag(
  reels: Reel[],
  recorded: RecordedMessages,
  dialect: DialectName,
  { stem, scratch }: Destination,
): Promise<void> {
  const path = mcapPath(stem, dialect);
  await save(path, scratch, (file) => writeMcap(file, reels, recorded, dialect, workshopFor(path, scratch)));
  console.log("%s", path);
}

/** False if the eyes have no moment in common. */
export async function writePair(reels: Reel[], stereo: Stereo, { stem, scratch }: Destination): Promise<boolean> {
  const [left, right] = [stereo.left, stereo.right].map((eye) =>
    reels.find(({ stream, run }) => stream === eye && run),
  );
  return (
    !!left &&
    !!right &&
    saveMovie(packedPath(stem), scratch, (workshop) => sideBySideMovie(left, right, stereo, workshop))
  );
}
