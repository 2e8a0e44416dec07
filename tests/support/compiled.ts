/** The programs and libraries that are written in C. */
import { renameSync } from "node:fs";
import { basename, join } from "node:path";
import { must, ROOT } from "./processes";

const built = new Map();

/** The path of what `source` compiles to, once in a process. Other processes may be running an earlier copy. */
export function compiled(source, ...flags) {
  const path = join(ROOT, "dist", basename(source, ".c"));
  return built.getOrInsertComputed(source, async () => {
    await must(["cc", "-O2", join(ROOT, source), "-o", `${path}.${process.pid}`, ...flags]);
    renameSync(`${path}.${process.pid}`, path);
    return path;
  });
}
