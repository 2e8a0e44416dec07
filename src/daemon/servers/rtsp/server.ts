import { messageOf } from "../../../common/base/errors";
import { log } from "../../../common/base/log";
import { DEFAULT_RTSP_PORT } from "../../../common/config/schema";
import type { Endpoint } from "../../../common/libc/address";
import { limitUnsent } from "../../../common/libc/descriptors";
import type { ConnectionLimit } from "../connection-limit";
import { callerAddress, listenOn } from "../listening";
import type { Services } from "../services";
import { Connection } from "./connection";

/** Connections beyond the client limit. Past them, the oldest idle one makes room, or else one with no session. */
const SPARE_CONNECTIONS = 256;
/** What the kernel may hold for a reader beside what is in flight. More would only be delay. */
const MAX_UNSENT_BYTES = 128 << 10;

export interface RtspServer {
  port: number;
  close(): void;
}

/** Nothing where RTSP is off, or where its default port is another program's. */
export function serveRtsp(shared: Services, limit: ConnectionLimit): RtspServer | undefined {
  const { rtsp, api } = shared.config();
  if (!rtsp.enabled) return undefined;
  const port = rtsp.port ?? DEFAULT_RTSP_PORT;
  const services = { ...shared, rtspSessions: new Map() };
  const connections = new Map<Connection, Endpoint>();

  const handlers: Bun.SocketHandler<Connection | undefined> = {
    open(socket) {
      // A client that has reset the connection already has no address.
      if (!socket.remoteAddress) return socket.terminate();
      const caller = callerAddress(socket.remoteAddress);
      const peerPort = socket.remotePort;
      socket.setNoDelay(true);
      limitUnsent((socket as typeof socket & { fd: number }).fd, MAX_UNSENT_BYTES);
      const connection: Connection = new Connection(
        {
          caller,
          write: (bytes) => socket.write(bytes),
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
    data: (socket, chunk) => socket.data?.receive(chunk),
    drain: (socket) => socket.data?.writer.resume(),
    close: (socket) => socket.data?.close(),
    error(socket, error) {
      log.error(`an RTSP connection failed: ${error.stack}`);
      socket.data?.close();
    },
  };

  try {
    const listener = listenOn({ section: "rtsp", port, bind: api.bind }, (hostname) =>
      Bun.listen({ hostname, port, exclusive: true, socket: handlers }),
    );
    limit.watch(port, () => [...connections].flatMap(([{ isIdle }, peer]) => (isIdle ? [] : [peer])));
    // The sessions close their own connections, after saying goodbye.
    return { port, close: () => listener.stop() };
  } catch (error) {
    if (rtsp.port !== undefined) throw error;
    log.warning(`no RTSP: ${messageOf(error)}`);
    return undefined;
  }
}
