/** Puts service files in place, and takes them away. */
import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { messageOf, UserError } from "../../platform/base/errors";
import { runProgram } from "../../platform/process/child";
import { type Scope, SIGNATURE } from "./units";

export const DAEMON_UNIT = "ros3d-stream.service";
export const ENDPOINT_UNIT = "ros3d-endpoint.service";
/** Above the units' TimeoutStopSec. */
const SYSTEMCTL_TIMEOUT_MS = 60_000;

export function unitFolder(scope: Scope): string {
  if (scope === "system") return "/etc/systemd/system";
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "systemd/user");
}

function changing<Result>(path: string, change: () => Result): Result {
  try {
    return change();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EACCES")
      throw new UserError(`cannot change ${path}: ${messageOf(error)}`);
    throw new UserError(`this user may not change ${path}; run it with sudo, or add --user`);
  }
}

/** Those of `paths` that exist. One that someone else wrote is an error, before anything has changed. */
export function ourFiles(paths: string[]): string[] {
  const present = paths.filter(existsSync);
  const foreign = present.find((path) => !changing(path, () => readFileSync(path, "utf8")).includes(SIGNATURE));
  if (foreign) throw new UserError(`${foreign} was not written by this command, or is masked; move it away first`);
  return present;
}

/** In one step, since systemd or Avahi may read it at any moment. */
export function writeServiceFile(path: string, text: string): void {
  changing(path, () => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.new`, text);
    chmodSync(`${path}.new`, 0o644);
    renameSync(`${path}.new`, path);
  });
}

export function removeServiceFile(path: string): void {
  changing(path, () => rmSync(path));
}

/** Gives the reason for a failure. One is normal while an image is being built, where no systemd runs. */
export async function systemctl(scope: Scope, ...args: string[]): Promise<string | undefined> {
  if (!Bun.which("systemctl")) return "systemctl is not installed";
  const command = ["systemctl", `--${scope}`, "--no-ask-password", ...args];
  const { code, output } = await runProgram(command, SYSTEMCTL_TIMEOUT_MS);
  return code === 0 ? undefined : output.trim().split("\n")[0] || "systemctl failed";
}
