import type { Config } from "../../core/config/config";
import { resolve } from "../../core/engine/ports";
import { messageOf, type Problem } from "../../platform/base/errors";
import { mavlinkWarnings, usesMavlink } from "./config";

async function isOurs(hostname: string): Promise<boolean> {
  try {
    (await Bun.udpSocket({ hostname, port: 0 })).close();
    return true;
  } catch {
    return false;
  }
}

/** It sends nothing, and leaves the port alone, which a running daemon may have. */
export async function checkConfig(config: Config): Promise<Problem[]> {
  if (!usesMavlink(config)) return [];
  const { connect, listen } = config.mavlink;
  const warnings = mavlinkWarnings(config, config.rtsp?.enabled && config.main.engine !== "gst-launch");
  if (connect) await resolve(connect.host).catch((error) => warnings.push(`[mavlink] connect: ${messageOf(error)}`));
  if (listen && !(await isOurs(listen.host)))
    warnings.push(`[mavlink] listen: ${listen.host} is not an address of this machine`);
  if (config.recording.when_full === "delete_oldest")
    warnings.push("MAVLink has no login, so on a full disk its recordings and photos fail, whatever when_full says");
  return warnings.map((message) => ({ severity: "warning", message }));
}
