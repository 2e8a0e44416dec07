/** Recognises, packet by packet, the frames at which a decoder can start. */
import { payloadOffset, read16 } from "./packet";
import { startsAv1Sequence } from "./payloads/av1";
import { vp8DescriptorBytes } from "./payloads/vp8";

export const KEY = 1;
export const PARAMETER_SETS = 2;

/** Returns the marks of the payload from `at` up to `end`. It runs for each packet, so it should make no closure. */
export type Inspector = (bytes: Uint8Array, at: number, end: number) => number;

const SEI_RECOVERY_POINT = 6;

function h264Marks(type: number, firstByte: number | undefined): number {
  // With intra refresh or an open GOP, a recovery point takes the place of the IDR picture.
  if (type === 5 || (type === 6 && firstByte === SEI_RECOVERY_POINT)) return KEY;
  return type === 7 ? PARAMETER_SETS : 0;
}

function h265Marks(type: number): number {
  if (type >= 16 && type <= 21) return KEY;
  return type === 33 ? PARAMETER_SETS : 0;
}

/** The marks of all units in an aggregation packet, each of which follows its 16-bit size. */
function aggregated(
  inspect: (bytes: Uint8Array, at: number) => number,
  bytes: Uint8Array,
  from: number,
  end: number,
): number {
  let marks = 0;
  for (let at = from; at + 2 < end; at += 2 + read16(bytes, at)) marks |= inspect(bytes, at + 2);
  return marks;
}

const h264Unit = (bytes: Uint8Array, at: number): number => h264Marks((bytes[at] ?? 0) & 0x1f, bytes[at + 1]);

/** RFC 6184, 5.7.1 and 5.8. */
const h264: Inspector = (bytes, at, end) => {
  const type = (bytes[at] ?? 0) & 0x1f;
  if (type === 24) return aggregated(h264Unit, bytes, at + 1, end);
  if (type !== 28) return h264Unit(bytes, at);
  const fragment = bytes[at + 1] ?? 0;
  return fragment & 0x80 ? h264Marks(fragment & 0x1f, bytes[at + 2]) : 0;
};

/** For the part of an H.264 key frame that showed it to be one: whether it is a recovery point with no IDR picture. */
export function isRecoveryPoint({ data, sizes }: { data: Uint8Array; sizes: number[] }): boolean {
  const IDR = 1;
  const OTHER_SLICE = 2;
  const sliceAt = (bytes: Uint8Array, at: number): number => {
    const type = (bytes[at] ?? 0) & 0x1f;
    return type === 5 ? IDR : type === 1 ? OTHER_SLICE : 0;
  };
  let slices = 0;
  for (let index = 0, at = 0; index < sizes.length; at += sizes[index++] as number) {
    const payload = payloadOffset(data, at);
    const type = (data[payload] ?? 0) & 0x1f;
    if (type === 24) slices |= aggregated(sliceAt, data, payload + 1, at + (sizes[index] as number));
    else slices |= sliceAt(data, type === 28 ? payload + 1 : payload);
  }
  return slices === OTHER_SLICE;
}

const h265Type = (bytes: Uint8Array, at: number): number => ((bytes[at] ?? 0) >> 1) & 0x3f;
const h265Unit = (bytes: Uint8Array, at: number): number => h265Marks(h265Type(bytes, at));

/** RFC 7798, 4.4.2 and 4.4.3. */
const h265: Inspector = (bytes, at, end) => {
  const type = h265Type(bytes, at);
  if (type === 48) return aggregated(h265Unit, bytes, at + 2, end);
  if (type !== 49) return h265Marks(type);
  const fragment = bytes[at + 2] ?? 0;
  return fragment & 0x80 ? h265Marks(fragment & 0x3f) : 0;
};

/** RFC 7741, 4.2 and 4.3: the first packet of partition 0, with the P bit clear. */
const vp8: Inspector = (bytes, at, end) => {
  if (((bytes[at] ?? 0) & 0x17) !== 0x10) return 0;
  const offset = at + vp8DescriptorBytes(bytes, at);
  return offset < end && ((bytes[offset] ?? 0) & 1) === 0 ? KEY : 0;
};

/** RFC 9628, 4.2: the beginning of a frame that is not predicted. */
const vp9: Inspector = (bytes, at) => (((bytes[at] ?? 0) & 0x48) === 0x08 ? KEY : 0);

const av1: Inspector = (bytes, at, end) => (startsAv1Sequence(bytes.subarray(at, end)) ? KEY : 0);

const INSPECTORS: Record<string, Inspector> = { H264: h264, H265: h265, VP8: vp8, VP9: vp9, AV1: av1 };

/** Nothing for a format in which a viewer simply joins at the next frame. */
export function inspectorFor(encoding: string): Inspector | undefined {
  return Object.hasOwn(INSPECTORS, encoding) ? INSPECTORS[encoding] : undefined;
}
