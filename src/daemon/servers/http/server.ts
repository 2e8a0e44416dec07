import type { ConnectionLimit } from "../connection-limit";
import { listenOn } from "../listening";
import type { Services } from "../services";
import { createApp } from "./app";
import { RequestsInProgress } from "./requests-in-progress";
import { WebSockets } from "./web-sockets";

const MAX_BODY_BYTES = 256 << 10;
/** It has to outlast the slowest answer, a snapshot of a cold stream. */
const IDLE_TIMEOUT_S = 30;
/** For the end of each live.mp4 to leave. */
const LAST_BYTES_MS = 100;

export function serveHttp(services: Services, limit: ConnectionLimit): { close(): Promise<void> } {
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
  return {
    async close() {
      const readers = services.sessions.all.filter(({ viewer }) => viewer.protocol === "mp4");
      for (const session of readers) session.close("the daemon is stopping");
      if (readers.length > 0) await Bun.sleep(LAST_BYTES_MS);
      void app.server?.stop(true);
    },
  };
}
