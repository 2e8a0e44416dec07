/** What the anonymous memory of one of our processes is made of, by the kernel's list of its mappings. */
import { readFileSync } from "node:fs";

const MAPPING =
  /^(?<from>[0-9a-f]+)-(?<to>[0-9a-f]+) (?<rights>\S+) \S+ \S+ \S+ *(?<name>.*)\n(?:.*\n)*?Anonymous: +(?<kB>\d+)/gm;
/** Bun reserves its heaps a gigabyte or more at a time. */
const BUN_HEAP_BYTES = 2 ** 30;

/** A mapping is of the first kind that fits it. */
const KINDS = [
  ["Data of the binary and of libraries", ({ name }) => name.startsWith("/")],
  ["Machine code made from JavaScript", ({ rights }) => rights.includes("x")],
  ["Bun's heaps", ({ from, to }) => Number(`0x${to}`) - Number(`0x${from}`) >= BUN_HEAP_BYTES],
  ["The main thread's C heap", ({ name }) => name === "[heap]"],
  ["Stacks, and other threads' C heaps", () => true],
];

/** In MB. */
export function memoryByKind(pid) {
  const sizes = new Map(KINDS.map(([kind]) => [kind, 0]));
  for (const { groups } of readFileSync(`/proc/${pid}/smaps`, "utf8").matchAll(MAPPING)) {
    const [kind] = KINDS.find(([, fits]) => fits(groups));
    sizes.set(kind, sizes.get(kind) + (1024 * groups.kB) / 1e6);
  }
  return sizes;
}
