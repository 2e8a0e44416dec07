import { C, LAYOUT } from "./abi";
import { libc } from "./libc";

/** The kernel's monotonic clock, which other processes share, unlike `performance.now()`. */
export function monotonicMicroseconds(): bigint {
  const { sizeof, tv_sec, tv_nsec } = LAYOUT["struct timespec"];
  const time = Buffer.alloc(sizeof);
  libc.clock_gettime(C.CLOCK_MONOTONIC, time);
  return time.readBigInt64LE(tv_sec) * 1_000_000n + time.readBigInt64LE(tv_nsec) / 1000n;
}
