/**
 * What the daemon and a shared child say to each other. The child holds any number of outputs, such as each stream's
 * recording, and each role brings its own tasks, commands and reports.
 */
import { emptyFrame } from "./framing";

/** How often the child's loop says that it is running. */
export const HEARTBEAT_INTERVAL_MS = 1000;

export interface OutputMessages {
  /** What an output is opened with. */
  task: unknown;
  command: unknown;
  report: unknown;
}

export type ToChild<Messages extends OutputMessages> =
  | { type: "open"; id: number; task: Messages["task"] }
  | { type: "command"; id: number; command: Messages["command"] }
  | { type: "close"; id: number };

export type FromChild<Messages extends OutputMessages> =
  /** The first says that GStreamer has loaded. */
  | { type: "heartbeat" }
  | { type: "report"; id: number; report: Messages["report"] }
  | { type: "ended"; id: number; failure?: string }
  /** It goes on with the outputs that it has, but further ones need a new process. */
  | { type: "retired" }
  /** The process as a whole cannot work. */
  | { type: "failed"; message: string };

/** A message of bytes starts with a zero, which no JSON does, and then has its output's id. */
const DATA_HEADER_BYTES = 5;

export function dataFrame(id: number, pieces: ArrayLike<number>[]): Buffer {
  const { frame, body } = emptyFrame(pieces.reduce((sum, { length }) => sum + length, DATA_HEADER_BYTES));
  let offset = body.writeUInt32LE(id, body.writeUInt8(0));
  for (const piece of pieces) {
    body.set(piece, offset);
    offset += piece.length;
  }
  return frame;
}

export type Received<Messages extends OutputMessages> =
  FromChild<Messages> | { type: "data"; id: number; bytes: Buffer };

export function decodeFromChild<Messages extends OutputMessages>(body: Buffer): Received<Messages> {
  if (body[0] !== 0) return JSON.parse(body.toString());
  return { type: "data", id: body.readUInt32LE(1), bytes: body.subarray(DATA_HEADER_BYTES) };
}
