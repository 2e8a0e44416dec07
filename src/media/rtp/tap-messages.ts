/**
 * The tap's messages, one a part: track (8 bits), marks (8), packet count (16), generation (32), age in
 * milliseconds (32-bit float), capture time (64-bit float), each packet's size (16), then the packets.
 * All little-endian.
 */

import { emptyFrame } from "../../platform/process/framing";
import { bootTimeOf, type Part } from "./ring";

const HEADER_BYTES = 20;
const STARTS_FRAME = 1;
const KEY = 2;

export interface TapMessage {
  track: number;
  generation: number;
  part: Part;
}

/** The two processes count time from different moments, so a part travels with its age. */
export function encodeTap({ track, generation, part }: TapMessage, now: number, room?: Buffer): Buffer {
  const { frame, body } = emptyFrame(HEADER_BYTES + 2 * part.sizes.length + part.data.length, room);
  body.writeUInt8(track, 0);
  body.writeUInt8((part.startsFrame ? STARTS_FRAME : 0) | (part.key ? KEY : 0), 1);
  body.writeUInt16LE(part.sizes.length, 2);
  body.writeUInt32LE(generation, 4);
  body.writeFloatLE(now - part.arrival, 8);
  body.writeDoubleLE(part.captureTime, 12);
  let offset = HEADER_BYTES;
  for (const size of part.sizes) offset = body.writeUInt16LE(size, offset);
  body.set(part.data, offset);
  return frame;
}

/** For a recorder, whose times must not jump when the date is set: its capture time is since boot. */
export function encodeForRecorder(track: number, part: Part, gaps: number, room: Buffer): Buffer {
  return encodeTap({ track, generation: gaps, part: { ...part, captureTime: bootTimeOf(part) } }, part.arrival, room);
}

/** Throws a RangeError on a message that does not add up. */
export function decodeTap(body: Buffer, now: number): TapMessage {
  const marks = body.readUInt8(1);
  const age = body.readFloatLE(8);
  const captureTime = body.readDoubleLE(12);
  const sizes = Array.from({ length: body.readUInt16LE(2) }, (_, index) => body.readUInt16LE(HEADER_BYTES + 2 * index));
  const data = body.subarray(HEADER_BYTES + 2 * sizes.length);
  const hasTimes = Number.isFinite(age) && Number.isFinite(captureTime);
  if (sizes.length === 0 || !hasTimes || sizes.reduce((sum, size) => sum + size) !== data.length) {
    throw new RangeError("a tap message does not add up");
  }
  const startsFrame = (marks & STARTS_FRAME) !== 0;
  const part = { data, sizes, startsFrame, key: (marks & KEY) !== 0, arrival: now - age, captureTime };
  return { track: body.readUInt8(0), generation: body.readUInt32LE(4), part };
}
