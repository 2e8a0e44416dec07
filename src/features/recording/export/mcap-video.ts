/** A reel's frames as `foxglove.CompressedVideo` takes them: Annex B, with no B-frames, and sets before each key frame. */
import { codecOfFrames } from "../../../media/codecs";
import { codecDataOf } from "../../../media/mp4/sample-entries";
import { batchesOf, type Frame, partsOf } from "../footage/frames";
import { seenSize } from "../footage/pictures";
import { cutOfReel, encodeViews } from "./encode";
import type { Reel } from "./plan";

const START_CODE = Buffer.from([0, 0, 0, 1]);
const LENGTH_BYTES = 4;

export interface Picture {
  time: number;
  /** "h264" or "h265". */
  format: string;
  bytes: Buffer;
}

function annexB(frame: Buffer, sets: Buffer[]): Buffer {
  const units = [...sets];
  for (let at = 0; at + LENGTH_BYTES <= frame.length; at += LENGTH_BYTES + frame.readUInt32BE(at))
    units.push(frame.subarray(at + LENGTH_BYTES, at + LENGTH_BYTES + frame.readUInt32BE(at)));
  return Buffer.concat(units.flatMap((unit) => [START_CODE, unit]));
}

/** With those before its first that a decoder needs. Nothing if they cannot be used as they are. */
function copied(reel: Reel): Frame[] | undefined {
  const { frames } = cutOfReel(reel);
  const { caps, display } = (frames[0] as Frame).track;
  const isInOrder = frames.every(({ time }, index) => time >= (frames[index - 1]?.time ?? time));
  const isPlain = isInOrder && !reel.run?.isGradual && !display?.orientation;
  return isPlain && codecOfFrames(caps)?.mp4?.setsIn ? frames : undefined;
}

/** A frame that stands in for a missing one is dated between its neighbours. */
async function encoded(reel: Reel, spool: string, onProgress: (share: number) => void): Promise<Frame[]> {
  const known = [...reel.frames];
  const [first, { track }] = known[0] as [number, Frame];
  const frames = await encodeViews([{ reel, elements: "" }], seenSize(track), first, spool, onProgress);
  return known.flatMap(([number, { time }], index) => {
    const [nextNumber = number + 1, next = { time }] = known[index + 1] ?? [];
    const step = (next.time - time) / (nextNumber - number);
    const own = frames.slice(number - first, nextNumber - first);
    return own.map((frame, later) => ({ ...frame, time: time + later * step }));
  });
}

export async function* picturesOf(
  reel: Reel,
  spool: string,
  onEncoding: (share: number) => void,
): AsyncGenerator<Picture> {
  for (const batch of batchesOf(copied(reel) ?? (await encoded(reel, spool, onEncoding)))) {
    for (const [index, parts] of (await partsOf(batch)).entries()) {
      const { time, key, track, prefix } = batch[index] as Frame;
      const codec = codecOfFrames(track.caps);
      const sets = key && !prefix ? (codec?.mp4?.setsIn?.(codecDataOf(track.caps)) ?? []) : [];
      yield { time, format: codec?.name.toLowerCase() ?? "", bytes: annexB(Buffer.concat(parts), sets) };
    }
  }
}
