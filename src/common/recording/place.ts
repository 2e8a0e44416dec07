/** Where a daemon keeps its recordings, and how it marks them as its own. */
import { readFileSync } from "node:fs";
import { homedir, hostname } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import type { Config } from "../config/config";

export function recordingFolder({ recording }: Config): string {
  if (recording.folder !== undefined) return resolve(recording.folder);
  const { STATE_DIRECTORY = "", XDG_DATA_HOME = "" } = process.env;
  const data = isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(homedir(), ".local/share");
  return join(STATE_DIRECTORY.split(":")[0] || join(data, "ros3d-stream"), "recordings");
}

/** The same for each run on one machine and API port. The machine's id is a secret, so only a digest is stored. */
export function writerName({ api }: Config): string {
  let machine = "";
  try {
    machine = readFileSync("/etc/machine-id", "utf8").trim();
  } catch {
    // A container may have none.
  }
  return `${Bun.hash.xxHash64(`ros3d-stream ${machine || hostname()}`).toString(16)}:${api.port}`;
}
