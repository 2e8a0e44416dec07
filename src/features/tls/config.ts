import { dirname, resolve } from "node:path";
import { AT_START, key, optional, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { boolean, folder, port } from "../../core/config/values";
import { UserError } from "../../platform/base/errors";

/** Its messages never hold the value, which may be a key that was pasted in the place of its path. */
function pemFile(text: string): string {
  if (/^\P{Cc}{1,1024}$/u.test(text) && !text.includes("-----")) return text.startsWith("~") ? folder(text) : text;
  throw new UserError("give the path of a PEM file");
}

const KEYS = {
  certificate: optional(pemFile, { isVital: true }),
  key: optional(pemFile),
  port: key(port, 9919, AT_START),
  rtsp_port: key(port, 8322, AT_START),
  only: key(boolean, false, AT_START),
};

declare module "../../core/config/config" {
  interface Config {
    tls: ValuesOf<typeof KEYS>;
  }
}

/** The key that gives each secure scheme its port. */
export const PORT_KEYS = { https: "port", rtsps: "rtsp_port" } as const;

export const config: ConfigPart = {
  sections: { tls: KEYS },

  /** Its paths start from the config's own folder, wherever the daemon is started. */
  settle(whole, { file = "", has, report }) {
    const { tls } = whole;
    const missing = ["certificate", "key"].filter((name) => !has("tls", name));
    if (missing.length === 1 || (missing.length > 0 && tls.only)) {
      const needs = `add ${missing.map((name) => `"${name} = FILE"`).join(" and ")}`;
      report("error", "tls", "", `[tls] is not complete; ${needs}`);
    }
    tls.certificate &&= resolve(dirname(file), tls.certificate);
    tls.key &&= resolve(dirname(file), tls.key);
    whole.plainPortsAreLocal = tls.only;
  },

  ports: ({ tls }, earlier) =>
    Object.entries(PORT_KEYS)
      .filter(([secure]) => tls.certificate && earlier.some(({ scheme }) => `${scheme}s` === secure))
      .map(([scheme, name]) => ({ scheme, transport: "tcp", section: "tls", key: name, port: tls[name] })),

  paths: ({ tls }) => ({ read: tls.certificate && tls.key ? [tls.certificate, tls.key] : [] }),

  // With its plain ports still on loopback and no certificate, the device would be out of reach.
  onReload: (running, next) => (running.tls.only && !next.tls.certificate ? { ...next, tls: running.tls } : next),
};
