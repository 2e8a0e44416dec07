/** Audio is cut between samples or frames, and each new packet has a timestamp of its own. */
import { type Splitter, slicesOf } from "./splitter";

/** RFC 3551, 4.5.14: in mono, a byte is a sample and a tick. */
export const g711Splitter: Splitter = {
  split: ([samples], room) =>
    slicesOf(samples, room).map((slice) => ({ chunks: [slice], ticks: slice.byteOffset - samples.byteOffset })),
};

/** RFC 6716, 3.2.5: 120 ms in frames of 2.5 ms. */
const MAX_OPUS_FRAMES = 48;

/** RFC 6716, 3.1, at the 48 kHz that RTP always has for Opus. */
export function opusFrameTicks(toc: number): number {
  const configuration = toc >> 3;
  if (configuration < 12) return [480, 960, 1920, 2880][configuration & 3] as number;
  return configuration < 16 ? 480 << (configuration & 1) : 120 << (configuration & 3);
}

/** RFC 6716, 3.2. */
function opusFramesOf(packet: Uint8Array): Uint8Array[] | undefined {
  const code = (packet[0] as number) & 3;
  let at = 1;
  let end = packet.length;
  const next = (): number => packet[at++] ?? 0;
  const layout = code === 3 ? next() : ([0x01, 0x02, 0x82][code] as number);
  const count = layout & 0x3f;
  if (count === 0 || count > MAX_OPUS_FRAMES) return undefined;
  for (let padding = layout & 0x40 ? 255 : 0; padding === 255; end -= Math.min(padding, 254)) padding = next();
  const sizes = Array.from({ length: count - 1 }, () => {
    if (!(layout & 0x80)) return (end - at) / count;
    const first = next();
    return first < 252 ? first : first + 4 * next();
  });
  sizes.push(sizes.reduce((rest, size) => rest - size, end - at));
  if (sizes.some((size) => size < 0 || !Number.isInteger(size))) return undefined;
  return sizes.map((size) => {
    at += size;
    return packet.subarray(at - size, at);
  });
}

/** A frame cannot be cut (RFC 7587, 4.2), so one that is too large by itself stays so. That takes about 475 kbit/s. */
export const opusSplitter: Splitter = {
  split([packet]) {
    const toc = packet[0] as number;
    return opusFramesOf(packet)?.map((frame, index) => ({
      chunks: [[toc & ~3], frame],
      ticks: index * opusFrameTicks(toc),
    }));
  },
};
