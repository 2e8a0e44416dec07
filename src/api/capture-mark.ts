/**
 * A fragment of live.mp4 that holds a video frame ends in a `free` box with that frame's capture time, which players
 * skip. The file's own times cannot tell it: they start at 0 for each viewer, and leave out the pauses of a restart.
 */
import { FRAGMENT, readFragment, VIDEO_TIMESCALE } from "./live-mp4";

/** The box's size and type, and what tells it from any other `free` box. A double follows. */
const HEAD = new TextEncoder().encode("\0\0\0\x14freecapt");
const MARK_BYTES = HEAD.length + 8;
const COMPOSITION_OFFSET_AT = FRAGMENT.sampleFlags + 4;

/** `captureTime` is in milliseconds since 1970. */
export function captureMark(captureTime: number): Uint8Array {
  const bytes = new Uint8Array(MARK_BYTES);
  bytes.set(HEAD);
  new DataView(bytes.buffer).setFloat64(HEAD.length, captureTime);
  return bytes;
}

/** `mediaTime` is when the frame is shown, in seconds of the file. Nothing for a piece with no mark. */
export function readCaptureMark(piece: Uint8Array): { mediaTime: number; captureTime: number } | undefined {
  const start = piece.length - MARK_BYTES;
  if (start < FRAGMENT.size || HEAD.some((byte, index) => piece[start + index] !== byte)) return undefined;
  const view = new DataView(piece.buffer, piece.byteOffset, piece.byteLength);
  return {
    mediaTime: (readFragment(piece).decodeTime + view.getInt32(COMPOSITION_OFFSET_AT)) / VIDEO_TIMESCALE,
    captureTime: view.getFloat64(start + HEAD.length),
  };
}
