/**
 * A spool is a file in memory that the daemon owns, and into which a worker copies its pre-roll, so that the moments
 * before a failure outlive that worker. After a header of 64-bit floats come a feed's messages.
 */
import { readSync } from "node:fs";

/** One page, so that all after it can be given back. */
export const SPOOL_HEADER_BYTES = 4096;

/** The header's slots. */
export const SPOOL = {
  /** The offset of the oldest message. What lies before it has been discarded. */
  start: 0,
  /** How much footage it holds, less any dropouts. */
  footageMs: 1,
  /** The capture time of its newest frame. */
  lastTime: 2,
} as const;

/** Footage from before a dropout counts as pre-roll for this long. */
export const MAX_DROPOUT_MS = 600_000;

export function readSpoolHeader(descriptor: number): Record<keyof typeof SPOOL, number> {
  const header = new Float64Array(Object.keys(SPOOL).length);
  readSync(descriptor, header, 0, header.byteLength, 0);
  const at = (slot: number): number => header[slot] as number;
  return { start: at(SPOOL.start), footageMs: at(SPOOL.footageMs), lastTime: at(SPOOL.lastTime) };
}
