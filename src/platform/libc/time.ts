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

/** Milliseconds for which this thread has had a CPU. */
export function threadCpuTime(): number {
  return milliseconds(C.CLOCK_THREAD_CPUTIME_ID);
}

/** Milliseconds since the machine booted, with any sleep. Setting the date does not move it. */
export function bootTime(): number {
  return milliseconds(C.CLOCK_BOOTTIME);
}

/** A reading that took longer than this was interrupted, and would be out by as much. */
const MAX_READING_MS = 0.5;
const MAX_READINGS = 5;

/** What has to be added to the clock that `read` gives, to make it `bootTime`. Nothing while that clock has no time. */
export function offsetToBootTime(read: () => number | undefined): number | undefined {
  for (let reading = 1; ; reading++) {
    const before = bootTime();
    const other = read();
    const after = bootTime();
    if (other === undefined) return undefined;
    if (after - before <= MAX_READING_MS || reading === MAX_READINGS) return (before + after) / 2 - other;
  }
}

let knownDateOffset = 0;

/** What turns `bootTime` into milliseconds since 1970. It is the very same number until the date is set. */
export function dateOffset(): number {
  if (Math.abs(preciseWallTime() - bootTime() - knownDateOffset) > MAX_READING_MS) {
    const offset = -(offsetToBootTime(preciseWallTime) as number);
    if (Math.abs(offset - knownDateOffset) > MAX_READING_MS) knownDateOffset = offset;
  }
  return knownDateOffset;
}
