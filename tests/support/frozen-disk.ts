import { afterTest } from "./cleanup";
import { tmpfs } from "./machine";
import { printed } from "./output";
import { start, until } from "./processes";

/** Freezing a file system takes the real root and a loop device. Without those, one in user space is stopped. */
const EXT4 = "truncate -s 300M image; mkfs.ext4 -q image; mount -o loop image";
export const canFreeze = Bun.spawnSync([
  "unshare",
  "--mount",
  "sh",
  "-ec",
  `mount -t tmpfs none /tmp; cd /tmp; mkdir disk; ${EXT4} disk; fsfreeze -f disk; fsfreeze -u disk`,
]).success;

/** What `machineWith` is to mount. */
export const FREEZABLE = canFreeze ? EXT4 : tmpfs("300m");

/** Returns the commands that freeze and thaw the machine's disk. */
export async function makeFreezable(machine) {
  if (canFreeze) return ["-f", "-u"].map((flag) => `fsfreeze ${flag} ${machine.disk}`);
  const server = start(machine.wrap(["bindfs", "-f", "--no-allow-other", "stick", "disk"]));
  await until(
    async () => (await machine.inside("cat /proc/self/mounts")).includes("/disk fuse"),
    () => server.stderr,
  );
  return ["STOP", "CONT"].map((signal) => `kill -${signal} ${server.pid}`);
}

/** Returns the function that thaws it, which also happens if the test dies. */
export async function freeze([stop, go]) {
  const freezer = start(["setsid", "sh", "-c", `${stop}; echo frozen; read line; ${go}`], { stdin: "pipe" });
  const thaw = () => Promise.all([freezer.child.stdin.end(), freezer.exited]);
  afterTest(thaw);
  await printed(freezer, "frozen");
  return thaw;
}
