/** Writes the files of one part of an export, and says what is in them. */
import { existsSync, readFileSync } from "node:fs";
import { open, rename } from "node:fs/promises";
import { basename, join } from "node:path";
import { plural } from "../../../api/wording";
import { replaceFile } from "../../../platform/base/disk";
import { UserError } from "../../../platform/base/errors";
import { type Piece, Pieces } from "../../../platform/base/pieces";
import { printable } from "../../../platform/base/printable";
import { progressOf } from "../cli/progress";
import { endConversions } from "../footage/convert";
import { isoTime } from "../storage/file-names";
import type { Stereo } from "../storage/manifest";
import { editorsMovie, sideBySideMovie, type Workshop } from "./movies";
import { type Reel, secondsOf } from "./plan";
import { framesCsv, timecodeText } from "./timecode";

const WRITE_BYTES = 4 << 20;
const MAX_LISTED_GAPS = 5;
const MIN_TOLD_MS = 500;

export interface Destination {
  /** The path of its files, up to the stream's name. */
  stem: string;
  /** A folder on the same disk, for what is not finished. */
  scratch: string;
}

const packedPath = (stem: string): string => `${stem}.side-by-side.mp4`;

export const tell = (message: string): void => console.error("%s", printable(message));

/** A file has its own name only once it is whole. */
async function save(
  path: string,
  scratch: string,
  make: (workshop: Workshop) => Promise<Piece[] | undefined>,
): Promise<boolean> {
  const name = basename(path);
  const pieces = await make({
    spool: join(scratch, "encoded"),
    onEncoding: progressOf(`${name}, encoding`),
    warn: tell,
  });
  if (!pieces) return false;
  const movie = new Pieces(pieces);
  const onProgress = progressOf(name, movie.size);
  const room = new Uint8Array(WRITE_BYTES);
  await using file = await open(join(scratch, "movie"), "w");
  for (let at = 0; at < movie.size; at += room.length) {
    await file.appendFile(await movie.read(at, room));
    onProgress(Math.min(1, (at + room.length) / movie.size));
  }
  endConversions();
  await file.datasync();
  await rename(join(scratch, "movie"), path);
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
export function requireFree(reels: Reel[], stem: string, packs: boolean): void {
  const refuse = (path: string): never => {
    throw new UserError(
      `${path} is there already, and is not known to be of this footage; give another --name or --out`,
    );
  };
  const known = reels.filter((reel) => {
    const [movie, list] = [`${stem}.${reel.stream}.mov`, `${stem}.${reel.stream}.frames.csv`];
    const isSame = existsSync(list) && readFileSync(list, "utf8") === framesCsv(reel);
    if (!isSame) for (const path of [movie, list]) if (existsSync(path)) refuse(path);
    return isSame;
  });
  if (packs && known.length === 0 && existsSync(packedPath(stem))) refuse(packedPath(stem));
}

export async function writeReels(reels: Reel[], { stem, scratch }: Destination): Promise<void> {
  for (const reel of reels) {
    const list = `${stem}.${reel.stream}.frames.csv`;
    await replaceFile(list, framesCsv(reel));
    await save(`${stem}.${reel.stream}.mov`, scratch, (workshop) => editorsMovie(reel, workshop));
    console.log("%s", list);
    describe(reel);
  }
}

/** False if the eyes have no moment in common. */
export async function writePair(reels: Reel[], stereo: Stereo, { stem, scratch }: Destination): Promise<boolean> {
  const [left, right] = [stereo.left, stereo.right].map((eye) =>
    reels.find(({ stream, run }) => stream === eye && run),
  );
  return (
    !!left && !!right && save(packedPath(stem), scratch, (workshop) => sideBySideMovie(left, right, stereo, workshop))
  );
}
