/** The length and the samples of a fragmented MP4, from its fragments' headers (ISO 14496-12, 8.8). */

import { boxesIn, matrixAt, storedTrackOf } from "./mp4-boxes";
import { type Bytes, type Demuxer, type Measure, type StoredSample, type StoredTrack, search } from "./reader";

const MAX_HEADER_BYTES = 4 << 20;
const MAX_FRAMES_IN_FRAGMENT = 100_000;
/** One read gives the header of most fragments, and that of their data. */
const PEEK_BYTES = 2048;
const NO_SYNC_SAMPLE = 0x1_0000;
const USUAL_AUDIO_FRAME_S = 0.02;

/** The field that follows a header's two dates. */
const afterDates = (body: Buffer): number => body.readUInt32BE(body[0] === 1 ? 20 : 12);

/** Times are in the track's own ticks. */
interface Track {
  stored: StoredTrack;
  timescale: number;
  /** What its samples have, unless a fragment says otherwise. */
  usual: Fields;
  /** When its next frame is decoded. */
  decoded: number;
  /** When its first frame is shown, and when its last one ends. */
  start?: number;
  end: number;
}

type Fields = Record<"duration" | "size" | "flags", number>;

/** Reads the fields of a box that its flags say it has, in their order. */
function optionalFields(body: Buffer, from: number): (flag: number, bytes?: number) => number | undefined {
  const flags = body.readUInt32BE(0);
  let at = from;
  return (flag, bytes = 4) => {
    if (!(flags & flag)) return undefined;
    at += bytes;
    return bytes === 8 ? Number(body.readBigUInt64BE(at - 8)) : body.readUInt32BE(at - 4);
  };
}

class Movie {
  readonly tracks = new Map<number, Track>();
  private timescale = 1;
  private durationField: { at: number; width: number } | undefined;

  constructor(boxes: Buffer, offset: number) {
    let [id, trak] = [0, boxes];
    for (const { type, body, at } of boxesIn(boxes, offset)) {
      if (type === "mvhd") this.timescale = afterDates(body);
      else if (type === "trak") trak = body;
      else if (type === "tkhd") id = afterDates(body);
      else if (type === "mdhd") {
        const usual = { duration: 0, size: 0, flags: 0 };
        this.tracks.set(id, {
          stored: storedTrackOf(trak),
          timescale: afterDates(body) || 1,
          usual,
          decoded: 0,
          end: 0,
        });
      } else if (type === "mehd") this.durationField = { at: at + 4, width: body[0] === 1 ? 8 : 4 };
      else if (type === "trex") {
        const usual = { duration: body.readUInt32BE(12), size: body.readUInt32BE(16), flags: body.readUInt32BE(20) };
        Object.assign(this.tracks.get(body.readUInt32BE(4)) ?? {}, { usual });
      }
    }
  }

  /** Of its first track, which leads. */
  get duration(): number {
    const [first] = this.tracks.values();
    return first ? (first.end - (first.start ?? 0)) / first.timescale : 0;
  }

  get end(): number {
    return Math.max(0, ...Array.from(this.tracks.values(), ({ end, timescale }) => end / timescale));
  }

  patchesFor(seconds: number): Measure["patches"] {
    if (!this.durationField) return [];
    const { at, width } = this.durationField;
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(Math.round(seconds * this.timescale))));
    return [{ at, bytes: bytes.subarray(8 - width) }];
  }

  /** `moofAt` is where the box begins in the file. */
  addFragment(moof: Buffer, moofAt: number): StoredSample[] {
    const samples: StoredSample[] = [];
    let track: Track | undefined;
    let usual: Fields | undefined;
    let base = moofAt;
    for (const { type, body } of boxesIn(moof)) {
      if (type === "tfhd") {
        const field = optionalFields(body, 8);
        track = this.tracks.get(body.readUInt32BE(4));
        base = field(1, 8) ?? moofAt;
        field(2);
        const { duration = 0, size = 0, flags = 0 } = track?.usual ?? {};
        usual = { duration: field(8) ?? duration, size: field(0x10) ?? size, flags: field(0x20) ?? flags };
      } else if (type === "tfdt" && track)
        track.decoded = body[0] === 1 ? Number(body.readBigUInt64BE(4)) : body.readUInt32BE(4);
      else if (type === "trun" && track && usual) this.addRun(body, track, usual, base, samples);
    }
    return samples;
  }

  private addRun(run: Buffer, track: Track, usual: Fields, base: number, samples: StoredSample[]): void {
    const field = optionalFields(run, 8);
    let at = base + ((field(1) ?? 0) | 0);
    let firstFlags = field(4);
    for (let left = run.readUInt32BE(4); left > 0 && samples.length < MAX_FRAMES_IN_FRAGMENT; left--) {
      const duration = field(0x100) ?? usual.duration;
      const size = field(0x200) ?? usual.size;
      const flags = field(0x400) ?? firstFlags ?? usual.flags;
      let shown = track.decoded + ((field(0x800) ?? 0) | 0);
      track.start ??= shown;
      track.end = Math.max(track.end, shown + duration);
      // The recorder lengthens the first frame of audio by how much later than the video that begins.
      const [lead] = this.tracks.values();
      if (track !== lead && track.decoded === 0) shown = Math.max(0, duration - USUAL_AUDIO_FRAME_S * track.timescale);
      const time = (1000 * shown) / track.timescale;
      samples.push({ track: track.stored, time, key: !(flags & NO_SYNC_SAMPLE), at, stored: size, size });
      track.decoded += duration;
      at += size;
      firstFlags = undefined;
    }
  }
}

/** What makes a file that starts with `head` say that it ends after `seconds`. */
export function durationPatches(head: Buffer, seconds: number): Measure["patches"] {
  return new Movie(head, 0).patchesFor(seconds);
}

/** What gives the first track of a file that starts with `head` this matrix. Nothing before its header is whole. */
export function matrixPatches(head: Buffer, matrix: Buffer): Measure["patches"] {
  const header = boxesIn(head).find(({ type }) => type === "tkhd");
  return header ? [{ at: header.at + matrixAt(header.body), bytes: matrix }] : [];
}

interface TopBox {
  type: string;
  at: number;
  end: number;
  /** Only of the headers: the movie's and the fragments'. */
  body?: Buffer;
}

/** The whole boxes from `from` on. */
async function* topBoxes(file: Bytes, from: number): AsyncGenerator<TopBox> {
  let peeked: { at: number; bytes: Buffer } = { at: 0, bytes: Buffer.alloc(0) };
  for (let at = from; at + 8 <= file.size; ) {
    if (at + 16 > peeked.at + peeked.bytes.length) peeked = { at, bytes: await file.read(at, PEEK_BYTES) };
    const head = peeked.bytes.subarray(at - peeked.at);
    if (head.length < 8) return;
    const type = head.toString("latin1", 4, 8);
    const isLarge = head.readUInt32BE(0) === 1 && head.length >= 16;
    const size = isLarge ? Number(head.readBigUInt64BE(8)) : head.readUInt32BE(0);
    const isHeader = type === "moov" || type === "moof";
    if (size < 8 || at + size > file.size || !/^[a-z]{4}$/.test(type) || (isHeader && size > MAX_HEADER_BYTES)) return;
    const body = !isHeader
      ? undefined
      : size <= head.length
        ? head.subarray(8, size)
        : await file.read(at + 8, size - 8);
    yield { type, at, end: at + size, body };
    at += size;
  }
}

/** Nothing where a box is shorter than its fields. */
function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

async function movieIn(file: Bytes): Promise<{ movie: Movie; end: number } | undefined> {
  for await (const { type, body, at, end } of topBoxes(file, 0))
    if (type === "moov") return unlessDamaged(() => ({ movie: new Movie(body as Buffer, at + 8), end }));
  return undefined;
}

/** The samples of each whole fragment from `from` on, and of any other box none, with where it ends. */
async function* fragments(
  file: Bytes,
  movie: Movie,
  from: number,
): AsyncGenerator<{ samples: StoredSample[]; end: number }> {
  let header: TopBox | undefined;
  for await (const box of topBoxes(file, from)) {
    const { body, at = 0 } = header ?? {};
    header = box.type === "moof" ? box : undefined;
    if (header) continue;
    const samples = box.type === "mdat" && body ? unlessDamaged(() => movie.addFragment(body, at)) : [];
    if (!samples) return;
    yield { samples: samples.filter(({ at, size }) => at >= box.at && at + size <= box.end), end: box.end };
  }
}

export async function measureMp4(file: Bytes): Promise<Measure> {
  const found = await movieIn(file);
  if (!found) return { duration: 0, wholeBytes: 0, patches: [] };
  const { movie } = found;
  let wholeBytes = found.end;
  for await (const { end } of fragments(file, movie, found.end)) wholeBytes = end;
  return { duration: movie.duration, wholeBytes, patches: movie.patchesFor(movie.end) };
}

export async function openMp4(file: Bytes): Promise<Demuxer | undefined> {
  const found = await movieIn(file);
  if (!found) return undefined;
  const { movie, end: dataAt } = found;
  // Without `tfdt`, a fragment's time is known only from all those before it.
  const hasTimes = (await file.read(dataAt, PEEK_BYTES)).includes("tfdt");
  return {
    tracks: Array.from(movie.tracks.values(), ({ stored }) => stored),
    dataAt,
    async resync(at, end) {
      const mark = hasTimes
        ? await search(file, Buffer.from("moof\0\0\0\x10mfhd"), [at + 4, end], () => true)
        : undefined;
      return mark && mark - 4;
    },
    async *samplesFrom(at) {
      for (const track of movie.tracks.values()) track.decoded = 0;
      for await (const { samples } of fragments(file, movie, at)) yield samples;
    },
  };
}
