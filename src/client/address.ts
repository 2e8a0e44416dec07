import { DEFAULT_API_PORT } from "../api/constants";
import { UserError } from "../platform/base/errors";

export function parsePort(text: string, what: string): number {
  const port = /^\d{1,5}$/.test(text) ? Number(text) : 0;
  if (port < 1 || port > 65535) throw new UserError(`${what} must be from 1 to 65535, not "${text}"`);
  return port;
}

/** The base URL of a device, from `HOST[:PORT]`, an IPv6 address or a URL. */
export function deviceUrl(typed: string, defaultPort = DEFAULT_API_PORT): URL {
  const [, scheme = "http", authority = "", path = ""] = typed.match(/^(?:(\w+):\/\/)?([^/?#]*)([^?#]*)/) ?? [];
  if (!/^https?$/i.test(scheme)) {
    throw new UserError(`"${typed}" is not the device's API: give HOST[:PORT], or a URL that starts with http://`);
  }
  if (authority.includes("@")) throw new UserError("give the token with --token or ROS3D_TOKEN, not in the address");
  const bracketed = /^[^[].*:.*:|^::/.test(authority) || /^\w+::/.test(authority) ? `[${authority}]` : authority;
  const [, host, port] = bracketed.match(/^(\[.*\]|[^:]*)(?::(.*))?$/) ?? [];
  // HTTPS with no port means a proxy in front of the device, which has the usual one.
  const usual = scheme.toLowerCase() === "https" ? 443 : defaultPort;
  const number = port === undefined ? usual : parsePort(port, `the port in "${typed}"`);
  const prefix = path.replace(/\/dev\/virtualcamera\/?$|\/$/, "");
  const url = host ? URL.parse(`${scheme}://${host}:${number}${prefix}/`) : null;
  if (!url) throw new UserError(`"${typed}" is not a host; give HOST[:PORT], such as camera.local or [fd00::1]:9918`);
  return url;
}
