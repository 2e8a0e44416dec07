/** Joins the frames of one file to those before it, so that each is there once, and can be decoded. */
import { bytesOf, type Frame, intervalOf, stepsOf } from "./frames";
import { SEAM_MS } from "./spans";

/** Two files may disagree by this much about the time of a frame, since each counts on by the camera's own clock. */
const MAX_DRIFT_MS = 250;
/** The frames of this long before a seam are moved closer together to make up for that. */
const SQUEEZED_MS = 1500;
/** The latest of the frames is among this many of the last ones. */
const REORDERED = 32;

const latestOf = (frames: Frame[]): number => Math.max(...frames.slice(-REORDERED).map(({ time }) => time));

/** Where `frames` have the key frame that `next` begins with, or -1. */
async function indexOfSharedKey(frames: Frame[], next: Frame[]): Promise<number> {
  const key = next[0] as Frame;
  const keyDistance = (next.find((frame) => frame.key && frame !== key)?.time ?? Infinity) - key.time;
  // A camera that sees no change may give the very same key frame again.
  const tolerance = Math.min(
    MAX_DRIFT_MS,
    keyDistance / 2,
    frames.at(-2)?.key ? intervalOf(frames.slice(-REORDERED)) / 2 : Infinity,
  );
  for (let index = frames.length - 1; index >= 0; index--) {
    const frame = frames[index] as Frame;
    if (!frame.key || frame.time > key.time + tolerance) continue;
    if (frame.time < key.time - tolerance) break;
    // The first frame of a file may have further headers in front.
    const [one, other] = [await bytesOf(frame), await bytesOf(key)];
    const tail = -Math.ceil(Math.min(one.length, other.length) / 2);
    if (one.subarray(tail).equals(other.subarray(tail))) return index;
  }
  return -1;
}

/** In an open group of pictures, a key frame is followed by frames that are shown before it, and need the group before. */
export function leadingCount(frames: Frame[], keyIndex: number): number {
  const { time } = frames[keyIndex] as Frame;
  let count = 0;
  while ((frames[keyIndex + 1 + count]?.time ?? Infinity) < time && !frames[keyIndex + 1 + count]?.key) count++;
  return count;
}

/** From their first key frame on, without its leading pictures. */
export function decodable(frames: Frame[]): Frame[] {
  const start = frames.findIndex(({ key }) => key);
  return start < 0 ? [] : frames.slice(start).toSpliced(1, leadingCount(frames, start));
}

/** Brings the last frames forward, so that all are shown before `time`. */
function makeRoom(frames: Frame[], time: number): void {
  const latest = latestOf(frames);
  // Frames may have been lost, so the camera's interval is the shortest.
  const interval = Math.min(
    SEAM_MS,
    ...stepsOf(
      frames
        .slice(-REORDERED)
        .map((frame) => frame.time)
        .sort((a, b) => a - b),
    ),
  );
  if (latest < time - interval / 4) return;
  const overrun = latest - time + interval;
  const pivot = latest - SQUEEZED_MS;
  const first = Math.max(0, frames.findLastIndex((frame) => frame.time <= pivot) - REORDERED);
  for (const frame of frames.slice(first)) frame.time -= (overrun * Math.max(0, frame.time - pivot)) / SQUEEZED_MS;
}

/** Both are in the order of decoding. It changes `frames`. */
export async function joinVideo(frames: Frame[], next: Frame[]): Promise<void> {
  // MPEG-TS whose key frames are not marked is cut anywhere.
  const goesOn = next[0]?.key === false && Math.abs(next[0].time - latestOf(frames)) < MAX_DRIFT_MS;
  const shared = next[0]?.key ? await indexOfSharedKey(frames, next) : -1;
  let rest = goesOn ? next : decodable(next);
  if (shared >= 0) {
    // Only a file that has the group before can have the leading pictures.
    frames.length = shared + 1 + leadingCount(frames, shared);
    rest = rest.slice(1);
  }
  if (rest.length === 0) return;
  const start = Math.min(...rest.slice(0, REORDERED).map(({ time }) => time));
  const same = start - intervalOf(rest.slice(0, REORDERED)) / 2;
  if (latestOf(frames) > start + MAX_DRIFT_MS) frames.length = frames.findIndex(({ time }) => time >= same);
  if (!goesOn) makeRoom(frames, start);
  for (const frame of rest) frames.push(frame);
}

/** It changes `packets`. */
export function joinAudio(packets: Frame[], next: Frame[]): void {
  const covered = (packets.at(-1)?.time ?? -Infinity) + intervalOf(packets.slice(-REORDERED)) / 2;
  for (const packet of next) if (packet.time > covered) packets.push(packet);
}

/** A file that is still being written may lack the frames that are shown before its latest one. */
export function withoutOpenEnd(frames: Frame[]): Frame[] {
  const latest = latestOf(frames);
  return frames.slice(
    0,
    frames.findLastIndex(({ time }) => time === latest),
  );
}
