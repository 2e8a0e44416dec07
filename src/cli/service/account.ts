/** The account and the folder that let a normal user read what the system's unit records. */
import { chownSync, existsSync, mkdirSync } from "node:fs";
import { diskError } from "../../platform/base/disk";
import { runProgram } from "../../platform/process/child";
import { requireDiskToMake } from "../../platform/system/own-disk";
import { SERVICE_USER, serviceUid } from "./needs";

const TIMEOUT_MS = 20_000;

/**
 * A DynamicUser's state folder is closed to all but root, so the unit gets an account of its own where it can. Gives the
 * reason if it cannot, as while an image is being built.
 */
export async function makeServiceUser(): Promise<string | undefined> {
  if (serviceUid() !== undefined) return undefined;
  if (!existsSync("/run/systemd/system")) return "systemd is not running";
  const line = `u ${SERVICE_USER} - "Ros3D streaming daemon" /var/lib/ros3d-stream`;
  const { output } = await runProgram(["systemd-sysusers", "--inline", line], TIMEOUT_MS);
  return serviceUid() === undefined ? output.trim().split("\n").at(-1) || "systemd-sysusers failed" : undefined;
}

/** The unit can write only to a folder that is there when it starts. One that is there already keeps its owner. */
export async function makeFolderFor(folder: string, uid: number): Promise<void> {
  await requireDiskToMake(folder);
  try {
    if (mkdirSync(folder, { recursive: true, mode: 0o755 }) !== undefined) chownSync(folder, uid, -1);
  } catch (error) {
    // FAT has no owners.
    if (!existsSync(folder)) throw diskError(folder, error);
  }
}
