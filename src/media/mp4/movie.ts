/**
 * An ordinary MP4 or QuickTime file, with its one index in front. mp4mux would need a disk for that, and cannot start a
 * file between key frames. Here the index is made from the samples' sizes alone, and their bytes are read as they are sent.
 */
import type { Piece } from "../../platform/base/pieces";
import { box, u8, u16, u32, u64, zeros } from "../codecs/mp4-box";
import { type MovieFacts, movieBox, type TrackContents, type TrackDescription } from "./header";

/** Samples of one track that lie together in the file. */
export interface Chunk extends Piece {
  /** In seconds of the movie, by which the tracks are interleaved. */
  time: number;
  samples: number;
}

/** In the order of decoding, and in the track's ticks. */
export type SampleTable =
  | { durations: number[]; sizes: number[]; compositionOffsets?: number[]; keys?: boolean[] }
  | { count: number; duration: number; size: number };

export interface MovieTrack {
  description: TrackDescription;
  samples: SampleTable;
  chunks: Chunk[];
  /** After `delay` seconds of nothing, it shows `duration` seconds, from its own tick `from` on. */
  edit: { delay: number; from: number; duration: number };
}

export interface MovieOptions extends Pick<MovieFacts, "created" | "isQuickTime"> {
  comment?: string;
}

function words(values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, 4 * index);
  return bytes;
}

/** `width` is the number of words in an entry. */
const table = (type: string, values: number[], width = 1): Buffer =>
  box(type, u32(0, values.length / width), words(values));

/** Each value behind the number of times that it comes in a row. */
function runsOf(values: number[]): number[] {
  const runs: number[] = [];
  for (const value of values) {
    if (runs.at(-1) === value) (runs[runs.length - 2] as number)++;
    else runs.push(1, value);
  }
  return runs;
}

function sampleTables(samples: SampleTable): Buffer[] {
  if ("count" in samples)
    return [table("stts", [samples.count, samples.duration], 2), box("stsz", u32(0, samples.size, samples.count))];
  const { durations, sizes, compositionOffsets = [], keys = [] } = samples;
  const keyNumbers = keys.flatMap((isKey, index) => (isKey ? index + 1 : []));
  return [
    table("stts", runsOf(durations), 2),
    ...(compositionOffsets.some(Boolean) ? [table("ctts", runsOf(compositionOffsets), 2)] : []),
    ...(keyNumbers.length < keys.length ? [table("stss", keyNumbers)] : []),
    box("stsz", u32(0, 0, sizes.length), words(sizes)),
  ];
}

function chunkTables(chunks: Chunk[], offsets: number[], isLarge: boolean): Buffer[] {
  const changes = chunks.flatMap(({ samples }, index) =>
    samples === chunks[index - 1]?.samples ? [] : [index + 1, samples, 1],
  );
  const halves = (offset: number): number[] => [Math.floor(offset / 2 ** 32), offset % 2 ** 32];
  return [table("stsc", changes, 3), isLarge ? table("co64", offsets.flatMap(halves), 2) : table("stco", offsets)];
}

function editBox(delay: number, duration: number, from: number): Buffer {
  const isWide = Math.max(delay, duration, from) >= 2 ** 31;
  const field = isWide ? u64 : u32;
  const normalSpeed = u16(1, 0);
  const nothing = delay > 0 ? [field(delay), Buffer.alloc(isWide ? 8 : 4, 0xff), normalSpeed] : [];
  const head = [u8(Number(isWide), 0, 0, 0), u32(delay > 0 ? 2 : 1)];
  return box("edts", box("elst", ...head, ...nothing, field(duration), field(from), normalSpeed));
}

/** As iTunes writes it, which is what players read in both kinds of file. */
function commentBox(comment: string): Buffer {
  const item = box("_cmt", box("data", u32(1, 0), comment));
  item.write("©", 4, "latin1");
  const handler = box("hdlr", zeros(8), "mdirappl", zeros(9));
  return box("udta", box("meta", zeros(4), handler, box("ilst", item)));
}

/** The first track gives the movie its timescale, so that its edit is exact. A timecode track comes last. */
export function movieOf(tracks: MovieTrack[], { comment, ...options }: MovieOptions): Piece[] {
  const descriptions = tracks.map(({ description }) => description);
  const timescale = descriptions[0]?.timescale ?? 1;
  const ticks = (seconds: number): number => Math.round(seconds * timescale);
  const chunks = tracks.flatMap((track) => track.chunks).sort((a, b) => a.time - b.time);
  const places = new Map<Chunk, number>();
  let dataBytes = 0;
  for (const chunk of chunks) {
    places.set(chunk, dataBytes);
    dataBytes += chunk.size;
  }
  // What is left below 4 GiB is room for the header.
  const isLarge = dataBytes > 4e9;
  const hasTimecode = descriptions.at(-1)?.media === "timecode";
  const tables = tracks.map(({ samples }) => sampleTables(samples));
  const contentsOf = ({ samples, chunks, edit }: MovieTrack, index: number, base: number): TrackContents => {
    const offsets = chunks.map((chunk) => base + (places.get(chunk) as number));
    const reference = hasTimecode && index === 0 ? [box("tref", box("tmcd", u32(tracks.length)))] : [];
    return {
      duration: ticks(edit.delay) + ticks(edit.duration),
      mediaDuration:
        "count" in samples ? samples.count * samples.duration : samples.durations.reduce((sum, each) => sum + each, 0),
      extra: [editBox(ticks(edit.delay), ticks(edit.duration), edit.from), ...reference],
      tables: [...(tables[index] as Buffer[]), ...chunkTables(chunks, offsets, isLarge)],
    };
  };
  const headAt = (base: number): Buffer => {
    const contents = tracks.map((track, index) => contentsOf(track, index, base));
    const movie = { ...options, timescale, duration: Math.max(...contents.map(({ duration }) => duration)) };
    return Buffer.concat([
      options.isQuickTime ? box("ftyp", "qt  ", u32(0x200), "qt  ") : box("ftyp", "isom", u32(0x200), "isomiso2mp41"),
      movieBox(movie, descriptions, contents, ...(comment ? [commentBox(comment)] : [])),
      u32(isLarge ? 1 : 8 + dataBytes),
      Buffer.from("mdat"),
      ...(isLarge ? [u64(16 + dataBytes)] : []),
    ]);
  };
  const head = headAt(headAt(0).length);
  return [{ size: head.length, read: async () => [head] }, ...chunks];
}
