/** What the muxer needs to know of Opus packets (RFC 6716, 3.1). */

import { opusFrameTicks } from "../../../media/rtp/payloads/audio";

const TICKS_PER_MS = 48;

/** One frame of silence, in a packet that any Opus decoder takes. */
export const SILENCE = { durationMs: 20, data: Uint8Array.of(0xf8, 0xff, 0xfe) };

/** In milliseconds. RTP does not say, and the step to the next packet may hold a pause. */
export function opusDuration([toc = 0, count = 0]: Uint8Array): number {
  const frames = [1, 2, 2, count & 0x3f][toc & 3] as number;
  return (frames * opusFrameTicks(toc)) / TICKS_PER_MS;
}
