import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import type { Config } from "../config/config";

export function recordingFolder({ recording }: Config): string {
  if (recording.folder !== undefined) return resolve(recording.folder);
  const { STATE_DIRECTORY = "", XDG_DATA_HOME = "" } = process.env;
  const data = isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(homedir(), ".local/share");
  return join(STATE_DIRECTORY.split(":")[0] || join(data, "ros3d-stream"), "recordings");
}
