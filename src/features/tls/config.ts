import { dirname, resolve } from "node:path";
import type { Config, Problem } from "../../core/config/config";
import { DEFAULT_RTSP_PORT } from "../../core/config/schema";
import type { Settings } from "../../core/config/settings";

/** Checks that [tls] is whole, and takes its paths from the config's own folder, wherever the daemon is started. */
export function settleTls({ tls, api, rtsp }: Config, settings: Settings, file: string, problems: Problem[]): void {
  const section = settings.get("tls");
  if (!section) return;
  const fail = (key: string, text: string): number =>
    problems.push({ severity: "error", message: `${section.keys.get(key)?.where ?? section.where}: ${text}` });
  const missing = ["certificate", "key"].filter((key) => !section.keys.has(key));
  if (missing.length > 0) {
    const needs = `add ${missing.map((key) => `"${key} = FILE"`).join(" and ")}`;
    if (missing.length === 1 || tls.only) fail("", `[tls] is not complete; ${needs}`);
    return;
  }
  tls.certificate &&= resolve(dirname(file), tls.certificate);
  tls.key &&= resolve(dirname(file), tls.key);
  const owners = new Map([[api.port, "[api] port"]]);
  if (rtsp.enabled) owners.set(rtsp.port ?? DEFAULT_RTSP_PORT, "[rtsp] port");
  for (const key of rtsp.enabled ? (["port", "rtsp_port"] as const) : (["port"] as const)) {
    const owner = owners.get(tls[key]);
    if (owner) fail(key, `port ${tls[key]} is ${owner} too; give [tls] ${key} another`);
    owners.set(tls[key], `[tls] ${key}`);
  }
}
