import { deviceUrl } from "../client/address";
import { DeviceApi } from "../client/api";
import { log } from "../common/base/log";
import { loadDaemonConfig } from "../common/config/load";

/** The device that a client command talks to. What is typed beats the daemon's config, which beats the environment. */
export function deviceAt(
  host: string | undefined,
  flags: { token?: string; config?: string },
  level: "view" | "operate",
): DeviceApi {
  const fallback = process.env.ROS3D_TOKEN || undefined;
  if (flags.config === undefined) return new DeviceApi(deviceUrl(host ?? "localhost"), flags.token || fallback);
  const { config, unset } = loadDaemonConfig(flags.config);
  const { bind, port, view_token, admin_token } = config.api;
  const token = flags.token || (level === "view" ? (view_token ?? admin_token) : admin_token) || fallback;
  if (!token && unset.length > 0)
    log.warning(`${flags.config} needs ${unset.join(", ")}, which this shell has not set`);
  const own = bind === undefined || bind === "0.0.0.0" || bind === "::" ? "localhost" : bind;
  return new DeviceApi(deviceUrl(host ?? own, port), token);
}
