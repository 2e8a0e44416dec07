import { plainBind } from "../config/config";
import { listenOn, type Where } from "../net/listening";
import type { Services } from "../services";
import type { Handler } from "./app";
import { ARRIVALS } from "./guard";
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
/** For the end of each viewer's reply to leave. */
const LAST_BYTES_MS = 100;

/** The result closes the servers. */
export function serveHttp(services: Services, handle: Handler): () => Promise<void> {
  const { ports, sessions } = services;
  const inProgress = new RequestsInProgress((request) => ARRIVALS.get(request)?.server.requestIP(request));
  const sockets = new WebSockets();
  /** With those that no longer listen, for as long as they have connections. */
  const servers = new Set<Bun.Server<SocketListener>>();
  const listen = (where: Where, tls?: Bun.TLSOptions): (() => void) => {
    const server = listenOn(where, (hostname) =>
      Bun.serve({
        ...OPTIONS,
        hostname,
        port: where.port,
        tls,
        websocket: sockets.handler,
        fetch(request, own) {
          const response = handle(request, {
            server: own as Bun.Server<unknown>,
            port: where.port,
            isSecure: tls !== undefined,
          });
          inProgress.add(request);
          return response;
        },
      }),
    );
    servers.add(server);
    ports.connections.watch(where.port, () => [...inProgress.peers(), ...sockets.peers()]);
    return () => void server.stop(false).then(() => servers.delete(server));
  };
  const { port } = services.config().api;
  listen({ key: "[api] port", port, bind: plainBind(services.config()) });
  ports.open.set("http", port);
  ports.secureListeners.set("https", listen);
  return async () => {
    if (sessions.all.length > 0) await Bun.sleep(LAST_BYTES_MS);
    for (const server of servers) void server.stop(true);
  };
}
