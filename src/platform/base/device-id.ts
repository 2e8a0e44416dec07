import { hostname } from "node:os";
import { systemText } from "./system-text";

export function digest(text: string, length: number): string {
  return Bun.CryptoHasher.hash("sha256", text, "hex").slice(0, length);
}

/** Empty on a machine with no device tree. */
export function boardSerial(): string {
  return systemText("/sys/firmware/devicetree/base/serial-number");
}

/** It changes at each boot, and at no other time. */
export function bootId(): string {
  return digest(systemText("/proc/sys/kernel/random/boot_id"), 16);
}

/**
 * The same after a restart or a change of address. It is a hash, since machine-id(5) is not to be published.
 * The board's serial number tells apart devices flashed from one image, and the port two daemons on one device.
 */
export function deviceId(apiPort: number): string {
  const machine = systemText("/etc/machine-id") || hostname();
  return digest(["ros3d-stream", machine, boardSerial(), apiPort].join("\n"), 16);
}
