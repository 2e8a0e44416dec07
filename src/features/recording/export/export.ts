/** Turns the footage of some recordings into files for an editor. */
import { join } from "node:path";
import { durationText } from "../../../api/wording";
import { UserError } from "../../../platform/base/errors";
import { hintAmong } from "../../../platform/base/suggest";
import { PROBE } from "../footage/convert";
import { type FootageFile, ROUNDING_MS, readWhole } from "../footage/footage";
import { covering, isFootage, joined, overlaps, spanOf } from "../footage/spans";
import { lackText, type Range } from "../footage/times";
import { compactTime, safeName } from "../storage/file-names";
import type { Stereo } from "../storage/manifest";
import { outlineOf } from "../storage/outlines";
import type { DialectName } from "./mcap-dialects";
import { RecordedMessages } from "./messages";
import type { Origin } from "./origins";
import { mcapPath, packedPath, requireFree, tell, writeBag, writePair, writeReels } from "./output";
import { partsOf, planPart, type Source } from "./plan";

/** The index of all its frames is in memory. */
const MAX_EXPORT_MS = 12 * 3_600_000;

export interface Order {
  origins: Origin[];
  range: Range;
  /** Without them, all that have footage. */
  streams: string[] | undefined;
  name: string | undefined;
  out: string;
  scratch: string;
  /** The pair to pack side by side, "found" for the one that the recordings name, or nothing. */
  pair: Stereo | "found" | undefined;
  /** The kinds of MCAP to write. */
  mcaps: DialectName[];
  /** It is told about how many bytes will be read, and says when that is over. */
  onReading(bytes: number): () => void;
}

type Listed = FootageFile & { stream: string; bytes: number };

function filesOf({ origins }: Order): Listed[] {
  return origins.flatMap(({ manifest, open }) =>
    manifest.files.filter(isFootage).map((file) => ({
      ...spanOf(file),
      name: file.name,
      bytes: file.bytes,
      isGrowing: !file.finished,
      open: () => open(file),
    })),
  );
}

function pairOf({ pair, origins, streams: wanted }: Order, streams: string[]): Stereo | undefined {
  const plain = { left: "left", right: "right", layout: "separate", flip_left: "none", flip_right: "none" } as const;
  const stereo =
    typeof pair === "object" ? pair : (origins.findLast(({ manifest }) => manifest.stereo)?.manifest.stereo ?? plain);
  const lacking = [stereo.left, stereo.right].find((eye) => !streams.includes(eye));
  if (lacking && pair && wanted)
    throw new UserError(`--side-by-side needs both eyes, and --stream leaves out "${lacking}"`);
  if (lacking && pair)
    throw new UserError(
      `--side-by-side needs a stereo pair, and this has no footage of "${lacking}"; name the pair under [stereo] in the config, and give that with -c`,
    );
  return lacking ? undefined : stereo;
}

/** A take's own name, or for anything else the moment that it starts at. */
function nameOf({ name, origins, range }: Order, start: number): string {
  const videos = origins.filter(({ manifest }) => manifest.type === "video");
  const [only] = videos.length === 1 ? videos : [];
  const moment = compactTime(start);
  const isWhole = range.from === -Infinity && range.to === Infinity;
  if (name !== undefined && !safeName(name)) throw new UserError("--name needs a letter or a digit");
  return safeName(name ?? only?.manifest.name ?? "") || (isWhole && safeName(only?.manifest.id ?? "")) || moment;
}

function streamsOf({ streams: wanted, origins, range }: Order, files: Listed[]): string[] {
  const present = [...new Set(files.flatMap((file) => (overlaps(file, range.from, range.to) ? file.stream : [])))];
  if (present.length === 0) {
    const arePhotos = origins.length > 0 && origins.every(({ manifest }) => manifest.type === "photo");
    throw new UserError(
      arePhotos ? 'that holds only photos, which "record get" copies' : lackText("footage", range, files),
    );
  }
  const lacking = wanted?.find((stream) => !present.includes(stream));
  if (lacking !== undefined) throw new UserError(`there is no footage of "${lacking}"${hintAmong(lacking, present)}`);
  return [...new Set(wanted ?? present)];
}

function remarkOn({ origins, range }: Order): void {
  for (const { manifest } of origins.filter(({ manifest }) => manifest.type === "video")) {
    const { id, error, state, files } = manifest;
    if (error) tell(`${id}: ${error}`);
    if (state === "recording" && range.to === Infinity) tell(`${id} had not ended. This is all of it so far.`);
    if (files.some(({ track }) => track)) tell(`${id} has files of a further track, which only "record get" copies.`);
  }
}

/** Returns the exit status. */
export async function exportFootage(given: Order): Promise<number> {
  const { range, out, scratch } = given;
  const all = filesOf(given);
  const origins = given.origins.filter(({ manifest }) => overlaps(outlineOf(manifest), range.from, range.to));
  const order = { ...given, origins };
  const inRange = all.filter((file) => overlaps(file, range.from, range.to));
  const streams = streamsOf(order, all);
  const stereo = pairOf(order, streams);
  const spans = joined(inRange.filter(({ stream }) => streams.includes(stream)));
  const start = Math.max(range.from, Math.min(...spans.map((span) => span.start)));
  const lengthOf = ({ start, end }: { start: number; end: number }): number =>
    Math.max(0, Math.min(end, range.to) - Math.max(start, range.from));
  if (
    joined(spans.map(({ start, end }) => ({ stream: "", start, end }))).reduce((sum, span) => sum + lengthOf(span), 0) >
    MAX_EXPORT_MS
  )
    throw new UserError(
      `an export holds at most ${durationText(MAX_EXPORT_MS / 1000)}; narrow it with --from and --to`,
    );
  const name = nameOf(order, start);
  remarkOn(order);

  // The eyes come first, so that they are paired with each other before any other camera is.
  const ordered = [...new Set([...(stereo ? [stereo.left, stereo.right] : []), ...streams])];
  const filesBy = ordered.map((stream) => all.filter((file) => file.stream === stream));
  const onRead = order.onReading(
    filesBy
      .flatMap(covering)
      .reduce((sum, file) => sum + (file.bytes * lengthOf(file)) / (file.end - file.start || 1), 0),
  );
  const sources: Source[] = [];
  for (const [index, stream] of ordered.entries())
    sources.push({ stream, ...(await readWhole(filesBy[index] as Listed[], range.from, range.to, PROBE)) });
  onRead();

  const command = origins.length === 1 ? origins[0]?.manifest.start_command : undefined;
  const parts = partsOf(sources, { from: range.from - ROUNDING_MS, to: range.to - ROUNDING_MS })
    .map((part) => planPart(sources, part, command ? Date.parse(command) : undefined))
    .filter((reels) => reels.length > 0)
    .map((reels, index) => ({ reels, stem: join(out, index > 0 ? `${name}.part${index + 1}` : name) }));
  const unread = ordered.filter((stream) => !parts.some(({ reels }) => reels.some((reel) => reel.stream === stream)));
  const damage = sources.flatMap(({ faults }) => faults);
  if (parts.length === 0) throw new UserError(["no frame can be read in that range", ...damage].join("\n"));
  if (parts.length > 1)
    tell(`It has ${parts.length} parts, since a format changes, a long gap comes, or it lasts for over 9 hours.`);
  for (const { reels, stem } of parts) {
    const shared = [...(order.pair ? [packedPath(stem)] : []), ...order.mcaps.map((kind) => mcapPath(stem, kind))];
    await requireFree(reels, stem, shared);
  }
  const recorded = new RecordedMessages(origins);
  const faults = [...damage, ...unread.map((stream) => `no frame of "${stream}" can be read in that range`)];
  let pairs = 0;
  for (const { reels, stem } of parts) {
    await writeReels(reels, recorded, { stem, scratch });
    for (const kind of order.mcaps) await writeBag(reels, recorded, kind, { stem, scratch });
    if (order.pair && stereo) pairs += Number(await writePair(reels, stereo, { stem, scratch }));
  }
  if (order.pair && pairs === 0) faults.push("nothing is packed side by side, since the eyes have no moment in common");
  faults.push(...recorded.faults);
  for (const fault of faults) tell(fault);
  return Number(faults.length > 0);
}
