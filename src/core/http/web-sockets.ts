import type { Endpoint } from "../../platform/libc/address";

/** Clients have nothing to say. */
const MAX_MESSAGE_BYTES = 1024;

/** What a route gives `server.upgrade` as its data. */
export interface SocketListener {
  peer: Endpoint;
  open(socket: Bun.ServerWebSocket<SocketListener>): void;
  /** All or some of what waited has been sent. */
  drain(): void;
  close(): void;
}

/** The server's WebSockets. Bun has one handler for them all, which passes each event to the socket's own listener. */
export class WebSockets {
  private readonly listeners = new Set<SocketListener>();

  readonly handler: Bun.WebSocketHandler<SocketListener> = {
    maxPayloadLength: MAX_MESSAGE_BYTES,
    open: (socket) => {
      this.listeners.add(socket.data);
      socket.data.open(socket);
    },
    message: () => undefined,
    drain: ({ data }) => data.drain(),
    close: ({ data }) => {
      this.listeners.delete(data);
      data.close();
    },
  };

  peers(): Endpoint[] {
    return Array.from(this.listeners, ({ peer }) => peer);
  }
}
