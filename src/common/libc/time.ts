import { C, LAYOUT } from "./abi";
import { libc } from "./libc";

function microseconds(clock: number): bigint {
  const { sizeof, tv_sec, tv_nsec } = LAYOUT["struct timespec"];
  const time = Buffer.alloc(sizeof);
  libc.clock_gettime(clock, time);
  return time.readBigInt64LE(tv_sec) * 1_000_000n + time.readBigInt64LE(tv_nsec) / 1000n;
}

/** The kernel's monotonic clock, which other processes share, unlike `performance.now()`. */
export function monotonicMicroseconds(): bigint {
  return microseconds(C.CLOCK_MONOTONIC);
}

/** Milliseconds since 1970, with the fraction that `Date.now()` cuts off. */
export function preciseWallTime(): number {
  return Number(microseconds(C.CLOCK_REALTIME)) / 1000;
}
