import { join, resolve } from "node:path";
import type { Config } from "../../../core/config/config";
import { stateFolder } from "../../../platform/system/state-folder";

export function recordingFolder({ recording }: Config): string {
  return recording.folder === undefined ? join(stateFolder(), "recordings") : resolve(recording.folder);
}
