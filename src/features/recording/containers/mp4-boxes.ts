/** Reads the boxes of an MP4 (ISO 14496-12, 4.2), and what they say of a track's format. */
import { CODECS } from "../../../media/codecs";
import { orientationOf } from "../../../media/rtp/display";
import type { StoredTrack } from "./reader";

/** The fields of a sample entry, which its boxes follow (12.1.3 and 12.2.3). */
const ENTRY_BYTES = { video: 78, audio: 28 };
const MATRIX_BYTES = 36;
const PARENTS = /^(moov|trak|mdia|minf|stbl|mvex|traf)$/;

interface Box {
  type: string;
  /** Past its size and type. */
  body: Buffer;
  /** Where that lies in the outermost box's body. */
  at: number;
}

/** The boxes within a box, and within those that only hold others, in order. */
export function* boxesIn(parent: Buffer, base = 0, depth = 0): Generator<Box> {
  for (let at = 0; at + 8 <= parent.length; ) {
    const size = parent.readUInt32BE(at);
    if (size < 8 || at + size > parent.length) return;
    const box = {
      type: parent.toString("latin1", at + 4, at + 8),
      body: parent.subarray(at + 8, at + size),
      at: base + at + 8,
    };
    yield box;
    if (PARENTS.test(box.type) && depth < 5) yield* boxesIn(box.body, box.at, depth + 1);
    at += size;
  }
}

/** Where the matrix lies in the body of a track's header. */
export const matrixAt = (header: Buffer): number => (header[0] === 1 ? 52 : 40);

/** From the body of a `trak`. */
export function storedTrackOf(trak: Buffer): StoredTrack {
  const bodiesIn = (parent: Buffer): Map<string, Buffer> =>
    new Map(boxesIn(parent).map(({ type, body }) => [type, body]));
  const own = bodiesIn(trak);
  const media = own.has("vmhd") ? "video" : "audio";
  const [{ body: entry } = { body: Buffer.alloc(0) }] = boxesIn(own.get("stsd")?.subarray(8) ?? Buffer.alloc(0));
  const inner = bodiesIn(entry.subarray(ENTRY_BYTES[media]));
  const stored = CODECS.find((codec) => codec.media === media && inner.has(codec.mp4?.stored?.box ?? ""))?.mp4?.stored;
  const header = own.get("tkhd");
  if (!stored || !header) return { media, caps: "" };
  const caps = stored.capsOf(inner.get(stored.box) as Buffer);
  if (media === "audio")
    return { media, caps: `${caps},channels=${entry.readUInt16BE(16)},rate=${entry.readUInt16BE(24)}` };
  const shape = inner.get("pasp");
  const size = `width=${entry.readUInt16BE(24)},height=${entry.readUInt16BE(26)}`;
  return {
    media,
    caps: `${caps},${size},pixel-aspect-ratio=${shape?.readUInt32BE(0) || 1}/${shape?.readUInt32BE(4) || 1}`,
    display: { orientation: orientationOf(header.subarray(matrixAt(header), matrixAt(header) + MATRIX_BYTES)) },
  };
}
