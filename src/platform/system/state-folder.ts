import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";

/** Where the daemon keeps what outlasts it. */
export function stateFolder(): string {
  const { STATE_DIRECTORY = "", XDG_DATA_HOME = "" } = process.env;
  const data = isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(homedir(), ".local/share");
  return STATE_DIRECTORY.split(":")[0] || join(data, "ros3d-stream");
}
