import type { Config } from "../../core/config/config";
import { AT_START, key, optional, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { boolean, list, port } from "../../core/config/values";
import { UserError } from "../../platform/base/errors";
import { addSecret } from "../../platform/base/redact";

function iceServer(text: string): string {
  if (/^(stun|turns?):\S+$/i.test(text)) return text;
  throw new UserError("each server is stun:HOST[:PORT] or turn:USER:PASSWORD@HOST[:PORT]");
}

const KEYS = {
  enabled: key(boolean, true, AT_START),
  port: optional(port, AT_START),
  ice_servers: key(list(iceServer), [], {
    ...AT_START,
    noteSecrets({ expanded }) {
      for (const [, password] of expanded.matchAll(/:([^\s:@]+)@/g)) addSecret(password);
    },
  }),
};

declare module "../../core/config/config" {
  interface Config {
    webrtc: ValuesOf<typeof KEYS>;
  }
}

export function webrtcPort({ webrtc, api }: Config): number {
  return webrtc.port ?? api.port;
}

export const config: ConfigPart = {
  sections: { webrtc: KEYS },
  ports: (whole) =>
    whole.webrtc.enabled
      ? [{ scheme: "webrtc", transport: "udp", section: "webrtc", key: "port", port: webrtcPort(whole) }]
      : [],
};
