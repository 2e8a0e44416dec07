import { plainBind } from "../../core/config/config";
import { callerAddress, listenOn, type Where } from "../../core/net/listening";
import type { Services } from "../../core/services";
import { messageOf } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import type { Endpoint } from "../../platform/libc/address";
import { limitUnsent } from "../../platform/libc/descriptors";
import { gaugeOf } from "../../platform/libc/tcp";
import { DEFAULT_RTSP_PORT } from "./config";
import { Connection } from "./connection";
import type { RtspServices } from "./methods";

/** Connections beyond the client limit. Past them, the oldest idle one makes room, or else one with no session. */
const SPARE_CONNECTIONS = 256;
/** What the kernel may hold for a reader beside what is in flight. More would only be delay. */
const MAX_UNSENT_BYTES = 128 << 10;

/** The result closes the port. There is none where the default port is another program's. */
export function serveRtsp(shared: Services): (() => void) | undefined {
  const { ports } = shared;
  const { rtsp } = shared.config();
  const rtspSessions = new Map();
  const connections = new Map<Connection, Endpoint>();

  const handlersFor = (port: number, services: RtspServices): Bun.SocketHandler<Connection | undefined> => ({
    open(socket) {
      // A client that has reset the connection already has no address.
      if (!socket.remoteAddress) return socket.terminate();
      const caller = callerAddress(socket.remoteAddress);
      const peerPort = socket.remotePort;
      socket.setNoDelay(true);
      const { fd } = socket as typeof socket & { fd: number };
      limitUnsent(fd, MAX_UNSENT_BYTES);
      const connection: Connection = new Connection(
        {
          caller,
          write: (bytes) => socket.write(bytes),
          gauge: () => gaugeOf(fd),
          ends: () => services.findConnection({ address: caller, port: peerPort }, port),
          close(gently) {
            connections.delete(connection);
            if (gently) socket.close();
            else socket.terminate();
          },
        },
        services,
      );
      socket.data = connection;
      connections.set(connection, { address: caller, port: peerPort });
      if (connections.size > services.config().main.max_clients + SPARE_CONNECTIONS) {
        const oldest =
          connections.keys().find((other) => other.isIdle && other !== connection) ??
          connections.keys().find(({ session }) => !session);
        oldest?.close();
      }
    },
    // With this, `open` comes before the TLS handshake, and so one that is never finished counts as an idle connection.
    handshake: () => undefined,
    data: (socket, chunk) => socket.data?.receive(chunk),
    drain: (socket) => socket.data?.writer.resume(),
    close: (socket) => socket.data?.close(),
    error(socket, error) {
      log.error(`an RTSP connection failed: ${error.stack}`);
      socket.data?.close();
    },
  });

  const listen = (where: Where, tls?: Bun.TLSOptions): (() => void) => {
    const { port } = where;
    const socket = handlersFor(port, { ...shared, rtspSessions, isSecure: tls !== undefined });
    const listener = listenOn(where, (hostname) => Bun.listen({ hostname, port, exclusive: true, tls, socket }));
    ports.connections.watch(port, () => [...connections].flatMap(([{ isIdle }, peer]) => (isIdle ? [] : [peer])));
    // The sessions close their own connections, after saying goodbye.
    return () => listener.stop();
  };
  ports.secureListeners.set("rtsps", listen);
  try {
    const port = rtsp.port ?? DEFAULT_RTSP_PORT;
    const close = listen({ key: "[rtsp] port", port, bind: plainBind(shared.config()) });
    ports.open.set("rtsp", port);
    return close;
  } catch (error) {
    if (rtsp.port !== undefined) throw error;
    log.warning(`no RTSP: ${messageOf(error)}`);
    return undefined;
  }
}
