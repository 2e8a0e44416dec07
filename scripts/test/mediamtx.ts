/** MediaMTX is the one program that the tests may have to do without: Debian and npm have no package of it. */
import { join } from "node:path";

/** The name of the `describe` block around the tests that need it, by which the runner knows their skips. */
export const MEDIAMTX_GROUP = "with MediaMTX";
export const MEDIAMTX_MISSING =
  "MediaMTX is not installed. Put mediamtx on the PATH, or micromamba, which fetches it from conda-forge.";

export function findMediamtx(): string | null {
  return Bun.which("mediamtx") ?? Bun.which(join(import.meta.dir, "../../.tools/mediamtx/bin/mediamtx"));
}

export function requireMediamtx(): string {
  const program = findMediamtx();
  if (!program) throw new Error(MEDIAMTX_MISSING);
  return program;
}
