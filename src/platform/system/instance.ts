import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { holdName } from "../libc/unix";

const instanceName = (apiPort: number): `@${string}` => `@ros3d-stream/daemon/${apiPort}`;

/**
 * Makes this process the one daemon of an API port, until it ends. False if another already is.
 * Like the port, an abstract socket belongs to the network namespace, and the kernel frees it after any kind of exit.
 */
export function claimInstance(apiPort: number): boolean {
  return holdName(instanceName(apiPort));
}

/** Looks without claiming, which would keep a daemon from starting. */
export function hasInstance(apiPort: number): boolean {
  return readFileSync("/proc/net/unix", "latin1").includes(` ${instanceName(apiPort)}\n`);
}

/** Marks a config file as having a daemon, in the same way. False if it has one already. */
export function claimConfig(file: string): boolean {
  return holdName(`@ros3d-stream/config/${Bun.hash(resolve(file)).toString(16)}`);
}

/** Makes this process the one that may replace and serve a socket file, so that two starting together cannot both do so. */
export function claimSocketPath(path: string): boolean {
  return holdName(`@ros3d-stream/endpoint/${Bun.hash(path).toString(16)}`);
}
