import { closeSync, constants, openSync, readdirSync, statSync } from "node:fs";
import { groupName } from "./service/needs";

function isDenied(device: string): boolean {
  try {
    closeSync(openSync(device, constants.O_RDWR | constants.O_NONBLOCK));
    return false;
  } catch (error) {
    return ["EACCES", "EPERM"].includes((error as NodeJS.ErrnoException).code ?? "");
  }
}

/** GStreamer's device monitor passes over a camera that it may not open, and says nothing. This names them, with the fix. */
export function explainDeniedCameras(): string | undefined {
  const devices = readdirSync("/dev").filter((name) => /^video\d+$/.test(name));
  const denied = devices
    .sort()
    .map((name) => `/dev/${name}`)
    .filter(isDenied);
  if (denied[0] === undefined) return undefined;
  const { gid } = statSync(denied[0]);
  const group = (gid !== 0 && groupName(gid)) || "video";
  return (
    `This user may not open ${denied.join(", ")} (permission denied). Run "sudo usermod -aG ${group} $USER", ` +
    "log in again, and run init once more with a new file name."
  );
}
