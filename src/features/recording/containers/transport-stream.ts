/** The length of an MPEG-TS file, from the timestamps at its two ends. */
import { isVideoPes, pesIdOf, TS_PACKET_BYTES, unitStartOf } from "../../../media/codecs/mpeg-ts";
import type { Bytes, Measure } from "./reader";

const WINDOW_BYTES = 10_000 * TS_PACKET_BYTES;
const WRAP_TICKS = 2 ** 33;

/** Those of the video, or where there is none, of everything (ISO 13818-1, 2.4.3.6). */
function timestampsIn(bytes: Buffer): number[] {
  const found: { isVideo: boolean; pts: number }[] = [];
  for (let at = 0; at + TS_PACKET_BYTES <= bytes.length; at += TS_PACKET_BYTES) {
    const id = pesIdOf(bytes, at);
    const start = unitStartOf(bytes, at) as number;
    if (id === undefined || start + 14 > at + TS_PACKET_BYTES || !(bytes.readUInt8(start + 7) & 0x80)) continue;
    const high = (bytes.readUInt8(start + 9) >> 1) & 7;
    const pts =
      high * 2 ** 30 + (bytes.readUInt16BE(start + 10) >> 1) * 2 ** 15 + (bytes.readUInt16BE(start + 12) >> 1);
    found.push({ isVideo: isVideoPes(id), pts });
  }
  const video = found.filter(({ isVideo }) => isVideo);
  return (video.length > 0 ? video : found).map(({ pts }) => pts);
}

export async function measureTransportStream(file: Bytes): Promise<Measure> {
  const wholeBytes = file.size - (file.size % TS_PACKET_BYTES);
  const [first] = timestampsIn(await file.read(0, WINDOW_BYTES));
  const tail = timestampsIn(await file.read(Math.max(0, wholeBytes - WINDOW_BYTES), WINDOW_BYTES));
  const since = (pts: number): number => ((pts - (first ?? pts) + 1.5 * WRAP_TICKS) % WRAP_TICKS) - WRAP_TICKS / 2;
  const [last, before] = tail.map(since).sort((a, b) => b - a);
  return {
    duration: last === undefined ? 0 : Math.max(90, 2 * last - (before ?? last)) / 90_000,
    wholeBytes,
    patches: [],
  };
}
