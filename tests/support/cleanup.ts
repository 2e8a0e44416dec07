import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const pending = [];

/** Runs `action` when the current test ends, the latest first. */
export function afterTest(action) {
  pending.push(action);
}

export async function cleanUp() {
  while (pending.length > 0) await pending.pop()();
}

export function temporaryFolder(parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, "ros3d-"));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
