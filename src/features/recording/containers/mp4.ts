/** The length of a fragmented MP4, from its fragments' headers (ISO 14496-12, 8.8). */
import type { Bytes, Measure } from "./reader";

const MAX_HEADER_BYTES = 4 << 20;
const MAX_FRAMES_IN_FRAGMENT = 100_000;
const PARENTS = /^(moov|trak|mdia|mvex|traf)$/;

interface Box {
  type: string;
  /** Past its size and type. */
  body: Buffer;
  /** Where that lies in the outermost box's body. */
  at: number;
}

/** The boxes within a box, and within those that only hold others, in order. */
function* boxesIn(parent: Buffer, base = 0, depth = 0): Generator<Box> {
  for (let at = 0; at + 8 <= parent.length; ) {
    const size = parent.readUInt32BE(at);
    if (size < 8 || at + size > parent.length) return;
    const box = {
      type: parent.toString("latin1", at + 4, at + 8),
      body: parent.subarray(at + 8, at + size),
      at: base + at + 8,
    };
    yield box;
    if (PARENTS.test(box.type) && depth < 4) yield* boxesIn(box.body, box.at, depth + 1);
    at += size;
  }
}

/** The field that follows a header's two dates. */
const afterDates = (body: Buffer): number => body.readUInt32BE(body[0] === 1 ? 20 : 12);

/** Times are in the track's own ticks. */
interface Track {
  timescale: number;
  defaultDuration: number;
  /** When its next frame is decoded. */
  decoded: number;
  /** When its first frame is shown, and when its last one ends. */
  start?: number;
  end: number;
}

class Movie {
  private readonly tracks = new Map<number, Track>();
  private timescale = 1;
  private durationField: { at: number; width: number } | undefined;

  constructor(boxes: Buffer, offset: number) {
    let id = 0;
    for (const { type, body, at } of boxesIn(boxes, offset)) {
      if (type === "mvhd") this.timescale = afterDates(body);
      else if (type === "tkhd") id = afterDates(body);
      else if (type === "mdhd")
        this.tracks.set(id, { timescale: afterDates(body) || 1, defaultDuration: 0, decoded: 0, end: 0 });
      else if (type === "mehd") this.durationField = { at: at + 4, width: body[0] === 1 ? 8 : 4 };
      else if (type === "trex")
        Object.assign(this.tracks.get(body.readUInt32BE(4)) ?? {}, { defaultDuration: body.readUInt32BE(12) });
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

  addFragment(moof: Buffer): void {
    let track: Track | undefined;
    let usual = 0;
    for (const { type, body } of boxesIn(moof)) {
      const has = (flag: number): number => Number((body.readUInt32BE(0) & flag) !== 0);
      if (type === "tfhd") {
        track = this.tracks.get(body.readUInt32BE(4));
        usual = has(8) ? body.readUInt32BE(8 + 8 * has(1) + 4 * has(2)) : (track?.defaultDuration ?? 0);
      }
      if (type !== "trun" || !track) continue;
      const stride = 4 * (has(0x100) + has(0x200) + has(0x400) + has(0x800));
      let at = 8 + 4 * (has(1) + has(4));
      for (let left = Math.min(body.readUInt32BE(4), MAX_FRAMES_IN_FRAGMENT); left > 0; left--, at += stride) {
        const duration = has(0x100) ? body.readUInt32BE(at) : usual;
        const shown = track.decoded + (has(0x800) ? body.readInt32BE(at + stride - 4) : 0);
        track.start ??= shown;
        track.end = Math.max(track.end, shown + duration);
        track.decoded += duration;
      }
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
  return header ? [{ at: header.at + (header.body[0] === 1 ? 52 : 40), bytes: matrix }] : [];
}

export async function measureMp4(file: Bytes): Promise<Measure> {
  let movie: Movie | undefined;
  let fragment: Buffer | undefined;
  let wholeBytes = 0;
  for (let at = 0; at + 8 <= file.size; ) {
    const header = await file.read(at, 16);
    const type = header.toString("latin1", 4, 8);
    const isLarge = header.readUInt32BE(0) === 1 && header.length === 16;
    const size = isLarge ? Number(header.readBigUInt64BE(8)) : header.readUInt32BE(0);
    const isHeader = type === "moov" || type === "moof";
    if (size < 8 || at + size > file.size || !/^[a-z]{4}$/.test(type) || (isHeader && size > MAX_HEADER_BYTES)) break;
    try {
      if (type === "moov") movie = new Movie(await file.read(at + 8, size - 8), at + 8);
      else if (type === "moof") fragment = await file.read(at + 8, size - 8);
      else if (type === "mdat" && fragment) movie?.addFragment(fragment);
    } catch (error) {
      if (error instanceof RangeError) break;
      throw error;
    }
    at += size;
    if (type === "moof") continue;
    fragment = undefined;
    wholeBytes = at;
  }
  return { duration: movie?.duration ?? 0, wholeBytes, patches: movie?.patchesFor(movie.end) ?? [] };
}
