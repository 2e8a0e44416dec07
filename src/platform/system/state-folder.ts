import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";

/** That of the system's unit, which systemd makes for its StateDirectory. */
export const SERVICE_STATE_FOLDER = "/var/lib/ros3d-stream";

/** That of a daemon that a user runs, from a shell, cron or the user's own systemd, with no XDG_DATA_HOME. */
export const stateFolderIn = (home: string): string => join(home, ".local/share/ros3d-stream");

/** Where the daemon keeps what outlasts it. */
export function stateFolder(): string {
  const { STATE_DIRECTORY = "", XDG_DATA_HOME = "" } = process.env;
  const own = isAbsolute(XDG_DATA_HOME) ? join(XDG_DATA_HOME, "ros3d-stream") : stateFolderIn(homedir());
  return STATE_DIRECTORY.split(":")[0] || own;
}
