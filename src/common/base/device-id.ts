import { readFileSync } from "node:fs";
import { hostname } from "node:os";

export function digest(text: string, length: number): string {
  return Bun.CryptoHasher.hash("sha256", text, "hex").slice(0, length);
}

function contentOf(path: string): string {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return "";
  }
}

/**
 * The same after a restart or a change of address. It is a hash, since machine-id(5) is not to be published.
 * The board's serial number tells apart devices flashed from one image, and the port two daemons on one device.
 */
export function deviceId(apiPort: number): string {
  const machine = contentOf("/etc/machine-id") || hostname();
  return digest(
    ["ros3d-stream", machine, contentOf("/sys/firmware/devicetree/base/serial-number"), apiPort].join("\n"),
    16,
  );
}
