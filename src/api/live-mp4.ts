/**
 * What the muxer, the daemon and the page agree on about live.mp4. Each fragment is a `moof` and an `mdat` with one
 * frame of one track, so its fields lie at fixed places.
 */
import type { ApiError } from "./types";

/** The video, or the audio of a stream that has none. A viewer starts at one of its key frames. */
export const LEAD_TRACK_ID = 1;

/** Offsets in a fragment. */
export const FRAGMENT = {
  sequence: 20,
  trackId: 44,
  decodeTime: 60,
  duration: 88,
  sampleFlags: 96,
  size: 112,
} as const;
/** ISO 14496-12, 8.8.3.1. */
const NO_SYNC_SAMPLE = 0x1_0000;
export const VIDEO_TIMESCALE = 90_000;

/**
 * The first message on a WebSocket. The header follows, and then each fragment as a message of its own.
 * With the rendition `auto`, a further header comes at each change of quality, and `free` boxes may come between.
 */
export type Greeting = { type: string; session: number } | ApiError;

export interface FragmentFacts {
  trackId: number;
  /** In the track's own ticks. */
  decodeTime: number;
  duration: number;
  isKey: boolean;
}

export function readFragment({ buffer, byteOffset, byteLength }: Uint8Array): FragmentFacts {
  const view = new DataView(buffer, byteOffset, byteLength);
  return {
    trackId: view.getUint32(FRAGMENT.trackId),
    decodeTime: Number(view.getBigUint64(FRAGMENT.decodeTime)),
    duration: view.getUint32(FRAGMENT.duration),
    isKey: !(view.getUint32(FRAGMENT.sampleFlags) & NO_SYNC_SAMPLE),
  };
}

/** The type of a piece's first box. */
export function kindOf(piece: Uint8Array): "ftyp" | "moof" | "free" {
  return String.fromCharCode(...piece.subarray(4, 8)) as "ftyp" | "moof" | "free";
}
