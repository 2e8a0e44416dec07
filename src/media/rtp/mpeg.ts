/** The key frames of the older MPEG formats. Viewers join these anywhere, but a recording starts at one. */
import { type Inspector, KEY } from "./keyframes";

export const TS_PACKET_BYTES = 188;
export const TS_SYNC_BYTE = 0x47;

export function pidOf(bytes: Uint8Array, at: number): number {
  return (((bytes[at + 1] ?? 0) & 0x1f) << 8) | (bytes[at + 2] ?? 0);
}

/** Where a transport packet's payload begins, if a PES packet or a table begins there (ISO 13818-1, 2.4.3). */
export function unitStartOf(bytes: Uint8Array, at: number): number | undefined {
  if (bytes[at] !== TS_SYNC_BYTE || !((bytes[at + 1] ?? 0) & 0x40)) return undefined;
  return at + 4 + ((bytes[at + 3] ?? 0) & 0x20 ? 1 + (bytes[at + 4] ?? 0) : 0);
}

const hasStartCode = (bytes: Uint8Array, at: number): boolean =>
  bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1;

/** The stream id of the PES packet that begins in this transport packet. */
export function pesIdOf(bytes: Uint8Array, at: number): number | undefined {
  const start = unitStartOf(bytes, at);
  return start !== undefined && hasStartCode(bytes, start) ? bytes[start + 3] : undefined;
}

export const isVideoPes = (id: number | undefined): boolean => ((id ?? 0) & 0xf0) === 0xe0;

/** A video frame begins here, and has the random access indicator. */
export function startsKeyFrame(bytes: Uint8Array, at: number): boolean {
  const isMarked = (bytes[at + 3] ?? 0) & 0x20 && bytes[at + 4] && (bytes[at + 5] ?? 0) & 0x40;
  return Boolean(isMarked) && isVideoPes(pesIdOf(bytes, at));
}

const transportStream: Inspector = (bytes, from, end) => {
  for (let at = from; at + TS_PACKET_BYTES <= end; at += TS_PACKET_BYTES) if (startsKeyFrame(bytes, at)) return KEY;
  return 0;
};

/** Headers that precede only a key frame, or a picture that is coded on its own (ISO 14496-2, 6.2). */
const mpeg4: Inspector = (bytes, at) => {
  const code = hasStartCode(bytes, at) ? bytes[at + 3] : undefined;
  return code === 0xb0 || code === 0xb3 || (code === 0xb6 && (bytes[at + 4] ?? 0) >> 6 === 0) ? KEY : 0;
};

/** A sequence or group header, behind RFC 2250's own four bytes. */
const mpeg2: Inspector = (bytes, at) =>
  hasStartCode(bytes, at + 4) && (bytes[at + 7] === 0xb3 || bytes[at + 7] === 0xb8) ? KEY : 0;

const INSPECTORS = new Map([
  ["MP2T", transportStream],
  ["MP2T-raw", transportStream],
  ["MP4V-ES", mpeg4],
  ["MPV", mpeg2],
]);

export function mpegInspectorFor(encoding: string): Inspector | undefined {
  return INSPECTORS.get(encoding);
}
