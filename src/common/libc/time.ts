import { ptr } from "bun:ffi";
import { C, LAYOUT } from "./abi";
import { libc } from "./libc";

const { sizeof, tv_sec, tv_nsec } = LAYOUT["struct timespec"];
const time = new Uint32Array(new ArrayBuffer(sizeof));
const address = ptr(time);

function milliseconds(clock: number): number {
  libc.clock_gettime(clock, address);
  const seconds = (time[tv_sec / 4] as number) + 2 ** 32 * (time[tv_sec / 4 + 1] as number);
  return 1000 * seconds + (time[tv_nsec / 4] as number) / 1e6;
}

/** The kernel's monotonic clock, which other processes share, unlike `performance.now()`. */
export function monotonicMicroseconds(): number {
  return Math.floor(1000 * milliseconds(C.CLOCK_MONOTONIC));
}

/** Milliseconds since 1970, with the fraction that `Date.now()` cuts off. */
export function preciseWallTime(): number {
  return milliseconds(C.CLOCK_REALTIME);
}
