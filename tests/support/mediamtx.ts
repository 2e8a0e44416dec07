import { describe } from "bun:test";
import { findMediamtx, MEDIAMTX_GROUP } from "../../scripts/test/mediamtx";

export { requireMediamtx } from "../../scripts/test/mediamtx";

/**
 * Declares tests that need MediaMTX. Where it is missing they are skipped, and the runner says why.
 * Under CI=true they run all the same, and so fail.
 */
export function needsMediamtx(declareTests) {
  describe.skipIf(!findMediamtx() && process.env.CI !== "true")(MEDIAMTX_GROUP, declareTests);
}
