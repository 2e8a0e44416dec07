import type { Display } from "../../../media/rtp/display";

/** What a look at a file's structure finds. No frame is read, so it is quick on a large file. */
export interface Measure {
  /** In seconds. 0 if it holds no whole frame. */
  duration: number;
  /** What lies beyond this was cut short. */
  wholeBytes: number;
  /** What the muxer would have written into its header at the end. */
  patches: { at: number; bytes: Buffer }[];
}

export interface Bytes {
  readonly size: number;
  /** Shorter at the end of the file. */
  read(at: number, length: number): Promise<Buffer>;
}

export interface StoredTrack {
  media: "video" | "audio";
  /** Of its frames. Empty for a codec that cannot be read from this container. */
  caps: string;
  display?: Display;
  /** Where the container breaks a sample up: its parts, from the `stored` bytes. */
  unpack?(stored: Buffer): Buffer[];
}

export interface StoredSample {
  track: StoredTrack;
  /** When it is shown, in milliseconds of the file's own time. */
  time: number;
  key: boolean;
  /** It lies within the `stored` bytes from `at` on. */
  at: number;
  stored: number;
  size: number;
}

/** Finds the samples in a file that has no index, from any place on. */
export interface Demuxer {
  /** The one that leads comes first. */
  tracks: StoredTrack[];
  /** Where the files of a stream share a clock: how many milliseconds after another's its first picture is. */
  clock?: { first: number; since(first: number): number };
  /** Where the header ends. */
  dataAt: number;
  /** The first place from `at` up to `end` that `samplesFrom` can start at. */
  resync(at: number, end: number): Promise<number | undefined>;
  /** In the order of the file, a few at a time, up to the last whole one. */
  samplesFrom(at: number): AsyncGenerator<StoredSample[]>;
}

/** What GStreamer knows better: the caps of a Matroska header's tracks, and those that a parser gives a key frame. */
export interface Probe {
  matroska(header: Buffer): string[];
  parsed(caps: string, keyFrame: Buffer): Promise<string>;
}

const SEARCH_BYTES = 128 << 10;
const BUFFER_BYTES = 64 << 10;
/** What `isThere` may look at, from where the mark begins. */
const CONTEXT_BYTES = 32;

/** The first place from `at` up to `end` that has this mark, and passes the test. */
export async function search(
  file: Bytes,
  mark: Buffer,
  [at, end]: [number, number],
  isThere: (context: Buffer) => boolean,
): Promise<number | undefined> {
  for (let from = at; from < end; from += SEARCH_BYTES) {
    const bytes = await file.read(from, SEARCH_BYTES + CONTEXT_BYTES);
    for (let found = bytes.indexOf(mark); found >= 0 && found < SEARCH_BYTES; found = bytes.indexOf(mark, found + 1))
      if (from + found < end && isThere(bytes.subarray(found, found + CONTEXT_BYTES))) return from + found;
  }
  return undefined;
}

/** For many small reads that go forward. */
export function buffered(file: Bytes): Bytes {
  let held: { at: number; bytes: Buffer } = { at: 0, bytes: Buffer.alloc(0) };
  return {
    size: file.size,
    async read(at, length) {
      const isHeld = at >= held.at && at + length <= held.at + held.bytes.length;
      if (!isHeld) held = { at, bytes: await file.read(at, Math.max(length, BUFFER_BYTES)) };
      return held.bytes.subarray(at - held.at, at - held.at + length);
    },
  };
}
