/**
 * The messages of the tap and of a feed, one a part: track (8 bits), marks (8), packet count (16), the tap's generation or
 * the feed's gaps (32), age in milliseconds (32-bit float), capture time (64-bit float), each packet's size (16), then
 * the packets. All little-endian.
 */

import { emptyFrame } from "../../platform/process/framing";
import { bootTimeOf, type Part } from "./ring";

const HEADER_BYTES = 20;
const STARTS_FRAME = 1;
const KEY = 2;

export interface TapMessage {
  track: number;
  /** Which of the daemon's requests for the track this answers. */
  generation: number;
  part: Part;
}

/** Its part's capture time is since boot, so that it does not jump when the date is set. */
export interface FeedMessage {
  track: number;
  /** How often the ring has lost frames of this track before the feed could send them. */
  gaps: number;
  part: Part;
}

/** The pipe that a child reads a feed from. */
export interface PipeAddress {
  /** That of the child's descriptor, whose number may be another file's by the time that it is opened. */
  path: string;
  inode: number;
}

/** The two processes count time from different moments, so a part travels with its age. */
function encodePart(track: number, count: number, part: Part, now: number, room?: Buffer): Buffer {
  const { frame, body } = emptyFrame(HEADER_BYTES + 2 * part.sizes.length + part.data.length, room);
  body.writeUInt8(track, 0);
  body.writeUInt8((part.startsFrame ? STARTS_FRAME : 0) | (part.key ? KEY : 0), 1);
  body.writeUInt16LE(part.sizes.length, 2);
  body.writeUInt32LE(count, 4);
  body.writeFloatLE(now - part.arrival, 8);
  body.writeDoubleLE(part.captureTime, 12);
  let offset = HEADER_BYTES;
  for (const size of part.sizes) offset = body.writeUInt16LE(size, offset);
  body.set(part.data, offset);
  return frame;
}

/** It lies in `room` if that is large enough. */
export function encodeTap({ track, generation, part }: TapMessage, now: number, room?: Buffer): Buffer {
  return encodePart(track, generation, part, now, room);
}

/** It lies in `room` if that is large enough. */
export function encodeFeed({ track, gaps, part }: FeedMessage, room?: Buffer): Buffer {
  return encodePart(track, gaps, { ...part, captureTime: bootTimeOf(part) }, part.arrival, room);
}

/** Throws a RangeError on a message that does not add up. */
function decodePart(body: Buffer, now: number): Part {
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
  return { data, sizes, startsFrame, key: (marks & KEY) !== 0, arrival: now - age, captureTime };
}

export function decodeTap(body: Buffer, now: number): TapMessage {
  return { track: body.readUInt8(0), generation: body.readUInt32LE(4), part: decodePart(body, now) };
}

export function decodeFeed(body: Buffer): FeedMessage {
  return { track: body.readUInt8(0), gaps: body.readUInt32LE(4), part: decodePart(body, 0) };
}
