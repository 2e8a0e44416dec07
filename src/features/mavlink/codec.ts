/** MAVLink's frames. It writes version 2, and reads versions 1 and 2. It keeps no state and does no I/O. */
import { type FieldType, type Incoming, MESSAGES, type MessageName, type NumberType, type Outgoing } from "./messages";

const MAGIC_V1 = 0xfe;
const MAGIC_V2 = 0xfd;
const V1_HEADER_BYTES = 6;
const V2_HEADER_BYTES = 10;
const CHECKSUM_BYTES = 2;
const SIGNATURE_BYTES = 13;
const FLAG_SIGNED = 1;
const MAX_PAYLOAD_BYTES = 255;
/** Each costs a checksum and gains one byte, so a datagram with more is given up. */
const MAX_BAD_FRAMES = 16;

export interface Header {
  system: number;
  component: number;
  sequence: number;
}

export type Frame = Header & Incoming;

const NAMES = new Map<number, MessageName>(Object.entries(MESSAGES).map(([name, { id }]) => [id, name as MessageName]));

function sizeOf(type: FieldType): number {
  if (typeof type === "string") return Number(type.slice(1)) / 8;
  return "text" in type ? type.text : type.bytes;
}

export function readNumber(bytes: Buffer, type: NumberType): number {
  if (type === "f32") return bytes.readFloatLE();
  if (type === "f64") return bytes.readDoubleLE();
  if (type === "u64") return Number(bytes.readBigUInt64LE());
  if (type === "i64") return Number(bytes.readBigInt64LE());
  return type.startsWith("u") ? bytes.readUIntLE(0, sizeOf(type)) : bytes.readIntLE(0, sizeOf(type));
}

/** A whole number that does not fit its type becomes the nearest that does. */
export function writeNumber(bytes: Buffer, type: NumberType, value: number): void {
  if (type === "f32") bytes.writeFloatLE(value);
  else if (type === "f64") bytes.writeDoubleLE(value);
  else {
    const isSigned = type.startsWith("i");
    const limit = 2 ** Math.min(53, 8 * sizeOf(type) - Number(isSigned));
    const whole = Math.max(isSigned ? -limit : 0, Math.min(limit - 1, Math.round(value) || 0));
    const wide = Buffer.alloc(8);
    wide.writeBigInt64LE(BigInt(whole));
    wide.copy(bytes, 0, 0, sizeOf(type));
  }
}

/** Text ends at its first NUL, or fills its field. */
export function readText(bytes: Buffer): string {
  return bytes.toString("utf8", 0, bytes.includes(0) ? bytes.indexOf(0) : bytes.length);
}

/** CRC-16/MCRF4XX, of the bytes and then the seed. */
function checksum(bytes: Buffer, seed: number): number {
  let crc = 0xffff;
  for (const byte of [...bytes, seed]) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x8408 : crc >>> 1;
  }
  return crc;
}

/** Each field of a message, with its part of the payload. */
function* fieldsIn(payload: Buffer, name: MessageName): Generator<[string, FieldType, Buffer]> {
  let offset = 0;
  for (const [field, type] of Object.entries<FieldType>(MESSAGES[name].fields)) {
    yield [field, type, payload.subarray(offset, offset + sizeOf(type))];
    offset += sizeOf(type);
  }
}

export function encode({ system, component, sequence }: Header, { name, fields }: Outgoing): Buffer {
  const { id, seed } = MESSAGES[name];
  const payload = Buffer.alloc(MAX_PAYLOAD_BYTES);
  for (const [field, type, bytes] of fieldsIn(payload, name)) {
    const value = (fields as Record<string, number | string | Buffer | undefined>)[field];
    if (typeof value === "number") writeNumber(bytes, type as NumberType, value);
    else if (typeof value === "string") bytes.write(value);
    else value?.copy(bytes);
  }
  // Version 2 leaves out the zeros at the end, except for the first byte.
  const length = Math.max(1, payload.findLastIndex(Boolean) + 1);
  const frame = Buffer.alloc(V2_HEADER_BYTES + length + CHECKSUM_BYTES);
  frame.set([MAGIC_V2, length, 0, 0, sequence, system, component]);
  frame.writeUIntLE(id, 7, 3);
  payload.copy(frame, V2_HEADER_BYTES, 0, length);
  frame.writeUInt16LE(checksum(frame.subarray(1, -CHECKSUM_BYTES), seed), frame.length - CHECKSUM_BYTES);
  return frame;
}

function decodePayload(name: MessageName, sent: Buffer): Incoming {
  const payload = Buffer.concat([sent], MAX_PAYLOAD_BYTES);
  const entries = Array.from(fieldsIn(payload, name), ([field, type, bytes]) => {
    if (typeof type === "string") return [field, readNumber(bytes, type)];
    return [field, "text" in type ? readText(bytes) : bytes];
  });
  return { name, fields: Object.fromEntries(entries) };
}

/** The frame at the start of `bytes`. One of another message has only its length, since its checksum cannot be known. */
function readFrame(bytes: Buffer): { length: number; frame?: Frame } | undefined {
  const isV2 = bytes[0] === MAGIC_V2;
  const headerBytes = isV2 ? V2_HEADER_BYTES : V1_HEADER_BYTES;
  if (bytes.length < headerBytes) return undefined;
  const flags = isV2 ? bytes.readUInt8(2) : 0;
  const end = headerBytes + bytes.readUInt8(1);
  const length = end + CHECKSUM_BYTES + (flags & FLAG_SIGNED ? SIGNATURE_BYTES : 0);
  if (length > bytes.length || flags & ~FLAG_SIGNED) return undefined;
  const name = NAMES.get(isV2 ? bytes.readUIntLE(7, 3) : bytes.readUInt8(5));
  if (!name) return { length };
  if (checksum(bytes.subarray(1, end), MESSAGES[name].seed) !== bytes.readUInt16LE(end)) return undefined;
  const [sequence = 0, system = 0, component = 0] = bytes.subarray(isV2 ? 4 : 2);
  return { length, frame: { sequence, system, component, ...decodePayload(name, bytes.subarray(headerBytes, end)) } };
}

/** The whole and undamaged frames of one datagram. A signature is passed over, unchecked. */
export function decode(datagram: Buffer): Frame[] {
  const frames: Frame[] = [];
  let badFrames = 0;
  for (let offset = 0; offset < datagram.length && badFrames < MAX_BAD_FRAMES; ) {
    const isStart = datagram[offset] === MAGIC_V2 || datagram[offset] === MAGIC_V1;
    const found = isStart ? readFrame(datagram.subarray(offset)) : undefined;
    if (isStart && !found) badFrames++;
    if (found?.frame) frames.push(found.frame);
    offset += found?.length ?? 1;
  }
  return frames;
}
