import type { ConnectionLimit } from "../connection-limit";
import { listenOn } from "../listening";
import type { Services } from "../services";
import { createApp } from "./app";
import { RequestsInProgress } from "./requests-in-progress";
import { WebSockets } from "./web-sockets";

const MAX_BODY_BYTES = 256 << 10;
/** It has to outlast the slowest answer, a snapshot of a cold stream. */
const IDLE_TIMEOUT_S = 30;

export function serveHttp(services: Services, limit: ConnectionLimit): { close(): void } {
  const app = createApp(services);
  const inProgress = new RequestsInProgress((request) => app.server?.requestIP(request));
  app.onRequest(({ request }) => inProgress.add(request));
  const sockets = new WebSockets();
  const { port, bind } = services.config().api;
  listenOn({ section: "api", port, bind }, (hostname) =>
    // With reusePort, a second daemon would silently take half of the requests.
    app.listen({
      hostname,
      port,
      reusePort: false,
      maxRequestBodySize: MAX_BODY_BYTES,
      idleTimeout: IDLE_TIMEOUT_S,
      development: false,
      websocket: sockets.handler,
    }),
  );
  limit.watch(port, () => [...inProgress.peers(), ...sockets.peers()]);
  return { close: () => void app.server?.stop(true) };
}
