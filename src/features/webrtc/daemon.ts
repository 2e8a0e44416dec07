import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { webrtcPort } from "./config";
import { whepApi } from "./routes";
import { STATUS } from "./schemas";
import { WhepServer } from "./whep";

export function start(services: Services): DaemonPart {
  const server = new WhepServer(services);
  const { config } = services;
  return {
    routes: (routes) => whepApi(routes, services, server),
    schemas: { status: STATUS },
    status: () => ({ webrtc_port: config().webrtc.enabled ? webrtcPort(config()) : null }),
    close: () => server.close(),
  };
}
