import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { STATUS } from "./schemas";
import { serveRtsp } from "./server";

export function start(services: Services): DaemonPart {
  let close: (() => void) | undefined;
  return {
    schemas: { status: STATUS },
    listen() {
      if (services.config().rtsp.enabled) close = serveRtsp(services);
    },
    status: () => ({ rtsp_port: services.ports.open.get("rtsp") ?? null }),
    stop: () => close?.(),
  };
}
