import { plainBind } from "../config/config";
import type { Services } from "../context";
import type { ConnectionLimit } from "../net/connection-limit";
import { listenOn, type SecureListener } from "../net/listening";
import { ARRIVALS } from "./guard";
import { createHandler } from "./handler";
import { RequestsInProgress } from "./requests-in-progress";
import { type SocketListener, WebSockets } from "./web-sockets";

const OPTIONS = {
  // With reusePort, a second daemon would silently take half of the requests.
  reusePort: false,
  maxRequestBodySize: 256 << 10,
  // In seconds. It has to outlast the slowest answer, a snapshot of a cold stream.
  idleTimeout: 30,
  development: false,
};
/** For the end of each live.mp4 to leave. */
const LAST_BYTES_MS = 100;

export interface HttpServer {
  listenSecurely: SecureListener;
  close(): Promise<void>;
}

export function serveHttp(services: Services, limit: ConnectionLimit): HttpServer {
  const handle = createHandler(services);
  const inProgress = new RequestsInProgress((request) => ARRIVALS.get(request)?.server.requestIP(request));
  const sockets = new WebSockets();
  /** With those that no longer listen, for as long as they have connections. */
  const servers = new Set<Bun.Server<SocketListener>>();
  const listen = (where: Parameters<typeof listenOn>[0], tls?: Bun.TLSOptions): (() => void) => {
    const server = listenOn(where, (hostname) =>
      Bun.serve({
        ...OPTIONS,
        hostname,
        port: where.port,
        tls,
        websocket: sockets.handler,
        fetch(request, own) {
          const response = handle(request, own as Bun.Server<unknown>, tls !== undefined);
          inProgress.add(request);
          return response;
        },
      }),
    );
    servers.add(server);
    limit.watch(where.port, () => [...inProgress.peers(), ...sockets.peers()]);
    return () => void server.stop(false).then(() => servers.delete(server));
  };
  const { port, bind } = services.config().api;
  listen({ key: "[api] port", port, bind: plainBind(services.config()) });
  return {
    listenSecurely: (port, tls) => listen({ key: "[tls] port", port, bind }, tls),
    async close() {
      const readers = services.sessions.all.filter(({ viewer }) => viewer.protocol === "mp4");
      for (const session of readers) session.close("the daemon is stopping");
      if (readers.length > 0) await Bun.sleep(LAST_BYTES_MS);
      for (const server of servers) void server.stop(true);
    },
  };
}
