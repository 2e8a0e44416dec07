import { AT_START, key, optional, type ValuesOf } from "../../core/config/key";
import type { ConfigPart } from "../../core/config/schema";
import { autoOnOrOff, boolean, port } from "../../core/config/values";

export const DEFAULT_RTSP_PORT = 8554;

const KEYS = {
  enabled: key(boolean, true, AT_START),
  /** Undefined stands for DEFAULT_RTSP_PORT, which may be taken without ending the daemon. */
  port: optional(port, AT_START),
  retransmission: key(autoOnOrOff, "auto"),
};

declare module "../../core/config/config" {
  interface Config {
    rtsp: ValuesOf<typeof KEYS>;
  }
}

export const config: ConfigPart = {
  sections: { rtsp: KEYS },
  ports({ rtsp }) {
    if (!rtsp.enabled) return [];
    const claim = { port: rtsp.port ?? DEFAULT_RTSP_PORT, isOptional: rtsp.port === undefined };
    return [{ scheme: "rtsp", transport: "tcp", section: "rtsp", key: "port", ...claim }];
  },
};
