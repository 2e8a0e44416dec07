/** What each payload format has to say for its packets to be made smaller. */

/** The payload of one new packet. */
export interface Piece {
  /** They lie end to end. */
  chunks: ArrayLike<number>[];
  /** For audio: how far its timestamp is past that of the packet which it came from. */
  ticks?: number;
}

/** The payloads of consecutive packets, each of which continues the one before. None is empty. */
export type Run = [Uint8Array, ...Uint8Array[]];

export interface Splitter {
  /** Whether `next` goes on with a unit that `previous` left unfinished, so that the two can be cut as one. */
  continues?(previous: Uint8Array, next: Uint8Array): boolean;
  /** The same content in payloads of at most `room` bytes. Nothing if it is malformed, or has no place to cut. */
  split(run: Run, room: number): Piece[] | undefined;
}

/** The fewest slices of at most `room` bytes, all of nearly one size. */
export function slicesOf(bytes: Uint8Array, room: number): Uint8Array[] {
  const count = Math.max(1, Math.ceil(bytes.length / room));
  const edge = (index: number): number => Math.ceil((index * bytes.length) / count);
  return Array.from({ length: count }, (_, index) => bytes.subarray(edge(index), edge(index + 1)));
}

/** What lies behind the headers of a run's payloads, as one. */
export function bodyOf(run: Run, headerBytes: (payload: Uint8Array) => number): Uint8Array {
  return Buffer.concat(run.map((payload) => payload.subarray(headerBytes(payload))));
}
