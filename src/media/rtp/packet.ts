/** The fixed RTP header (RFC 3550, 5.1), read and written in place at `at`. */

export const RTP_HEADER = 12;
export const FIRST_DYNAMIC_TYPE = 96;
/**
 * The largest packet for WebRTC, whose paths often drop fragments. With our header extensions, SRTP's tag of up to 16
 * bytes, a TURN channel, UDP and IPv6, it fits the 1280 bytes that every link carries.
 */
export const WEBRTC_PACKET_BYTES = 1200;

function read32(bytes: Uint8Array, at: number): number {
  return (read16(bytes, at) * 0x10000 + read16(bytes, at + 2)) >>> 0;
}

export function read16(bytes: Uint8Array, at: number): number {
  return ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
}

function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16);
  write16(bytes, at + 2, value);
}

export const hasMarker = (bytes: Uint8Array, at: number): boolean => ((bytes[at + 1] ?? 0) & 0x80) !== 0;
/** RFC 5761, 4. */
export const isRtcp = (packet: Uint8Array): boolean => (packet[1] ?? 0) >= 192 && (packet[1] ?? 0) <= 223;
export const payloadTypeOf = (bytes: Uint8Array, at: number): number => (bytes[at + 1] ?? 0) & 0x7f;
export const sequenceOf = (bytes: Uint8Array, at: number): number => read16(bytes, at + 2);
export const timestampOf = (bytes: Uint8Array, at: number): number => read32(bytes, at + 4);
export const ssrcOf = (bytes: Uint8Array, at: number): number => read32(bytes, at + 8);

export const setSequence = (bytes: Uint8Array, at: number, value: number): void => write16(bytes, at + 2, value);
export const setTimestamp = (bytes: Uint8Array, at: number, value: number): void => write32(bytes, at + 4, value);
export const setSsrc = (bytes: Uint8Array, at: number, value: number): void => write32(bytes, at + 8, value);

export function setMarker(bytes: Uint8Array, at: number, isSet: boolean): void {
  bytes[at + 1] = ((bytes[at + 1] ?? 0) & 0x7f) | (isSet ? 0x80 : 0);
}

/** A packet with the model's numbers, and no padding, extension, contributing source or marker. */
export function packetLike(model: Uint8Array, at: number, payload: Uint8Array): Uint8Array {
  const packet = new Uint8Array(RTP_HEADER + payload.length);
  packet.set(model.subarray(at, at + RTP_HEADER));
  packet[0] = 0x80;
  setMarker(packet, 0, false);
  packet.set(payload, RTP_HEADER);
  return packet;
}

export function setPayloadType(bytes: Uint8Array, at: number, value: number): void {
  bytes[at + 1] = ((bytes[at + 1] ?? 0) & 0x80) | value;
}

/** Where the payload begins, past any contributing sources and header extension. */
export function payloadOffset(bytes: Uint8Array, at: number): number {
  const first = bytes[at] ?? 0;
  const offset = at + RTP_HEADER + 4 * (first & 0x0f);
  return first & 0x10 ? offset + 4 + 4 * read16(bytes, offset + 2) : offset;
}

/** A packet's payload, less any padding. It is empty where the header claims more than the packet has. */
export function payloadOf(packet: Uint8Array): Uint8Array {
  const padding = (packet[0] ?? 0) & 0x20 ? (packet.at(-1) as number) : 0;
  return packet.subarray(payloadOffset(packet, 0), Math.max(0, packet.length - padding));
}

/** How far timestamp `a` is ahead of `b`, across the 32-bit wrap. */
export function ticksBetween(a: number, b: number): number {
  return (a - b) | 0;
}

/** How far sequence number `a` is ahead of `b`, across the 16-bit wrap. */
export function packetsBetween(a: number, b: number): number {
  return ((a - b) << 16) >> 16;
}

/** RFC 4571: each packet behind its 16-bit length. */
export function withLengths({ data, sizes }: { data: Uint8Array; sizes: number[] }): Buffer {
  const bytes = Buffer.allocUnsafe(data.length + 2 * sizes.length);
  let from = 0;
  let to = 0;
  for (const size of sizes) {
    to = bytes.writeUInt16BE(size, to);
    bytes.set(data.subarray(from, from + size), to);
    from += size;
    to += size;
  }
  return bytes;
}
