import type { Pointer } from "bun:ffi";
import { readFileSync } from "node:fs";
import { C } from "./abi";
import { libc } from "./libc";

/** A mapping that cannot be written and has no page of its own, so that the file holds all that is in it. */
const CLEAN_MAPPING = /^(\w+)-(\w+) r-.p \S+ \S+ \d+ +(.*)\n(?:(?!Anonymous:).*\n)*Anonymous: +0 kB/gm;

/**
 * Unmaps the pages of our own binary. Most were needed only to start, and the kernel reclaims unmapped pages before
 * any that a program is using. Those that are still needed come back from the page cache at their next use.
 */
export function releaseStartUpCode(): void {
  for (const [, from, to, path] of mappings().matchAll(CLEAN_MAPPING)) {
    const [start, end] = [Number(`0x${from}`), Number(`0x${to}`)];
    if (path === process.execPath) libc.madvise(start as Pointer, end - start, C.MADV_DONTNEED);
  }
}

function mappings(): string {
  try {
    return readFileSync("/proc/self/smaps", "utf8");
  } catch {
    // A kernel may be built without it.
    return "";
  }
}
