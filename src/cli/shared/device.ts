import { deviceUrl } from "../../client/address";
import { DeviceApi } from "../../client/api";
import { plainBind } from "../../core/config/config";
import { loadDaemonConfig } from "../../core/config/load";
import type { Schema } from "../../core/config/schema";
import { UserError } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { readCertificates } from "../../platform/base/pem";
import { soleAddressOf } from "../../platform/libc/target";

/** The certificates that take the place of the system's. */
function trustFor(url: URL, typed: string | undefined): string | undefined {
  if (url.protocol !== "https:") {
    if (typed === undefined) return undefined;
    throw new UserError(
      `--ca is for TLS, and ${url.host} would be called without; name the device as https://HOST:9919`,
    );
  }
  const path = typed ?? (process.env.ROS3D_CA || undefined);
  return path === undefined ? undefined : readCertificates(path, "CA file").join("\n");
}

/** The device that a client command talks to. What is typed beats the daemon's config, which beats the environment. */
export function deviceAt(
  schema: Schema,
  host: string | undefined,
  flags: { token?: string; ca?: string; config?: string },
  level: "view" | "operate",
): DeviceApi {
  const fallback = process.env.ROS3D_TOKEN || undefined;
  const apiAt = (url: URL, token: string | undefined): DeviceApi => new DeviceApi(url, token, trustFor(url, flags.ca));
  if (flags.config === undefined) return apiAt(deviceUrl(host ?? "localhost"), flags.token || fallback);
  const { config, unset } = loadDaemonConfig(schema, flags.config);
  const { port, view_token, admin_token } = config.api;
  const token = flags.token || (level === "view" ? (view_token ?? admin_token) : admin_token) || fallback;
  if (!token && unset.length > 0)
    log.warning(`${flags.config} needs ${unset.join(", ")}, which this shell has not set`);
  const own = soleAddressOf(plainBind(config)) ?? "localhost";
  return apiAt(deviceUrl(host ?? own, port), token);
}
