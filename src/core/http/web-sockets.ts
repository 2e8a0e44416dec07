import { MAX_MESSAGE_BYTES } from "../../api/data";
import { Refusal } from "../../platform/base/refusal";
import type { Endpoint } from "../../platform/libc/address";
import type { Access } from "../access/access";

/** A larger message closes the socket. One that is only somewhat too large is answered with an error. */
const MAX_PAYLOAD_BYTES = 4 * MAX_MESSAGE_BYTES;

/** What a route gives `server.upgrade` as its data. */
export interface SocketListener {
  peer: Endpoint;
  open(socket: Bun.ServerWebSocket<SocketListener>): void;
  message?(text: string): void;
  /** All or some of what waited has been sent. */
  drain(): void;
  close(): void;
}

/** Whether the request asks for one. A browser lets any page read a WebSocket, so another origin is refused here. */
export function isWebSocket({ headers }: Request, access: Access): boolean {
  if (headers.get("upgrade")?.toLowerCase() !== "websocket") return false;
  access.requireOrigin(headers.get("origin") ?? undefined, headers.get("host") ?? undefined);
  return true;
}

/** Bun answers the handshake itself, and sends the result nowhere. */
export function upgrade(server: Bun.Server<unknown>, request: Request, own: Omit<SocketListener, "peer">): Response {
  const peer = server.requestIP(request);
  const data: SocketListener | null = peer && { ...own, peer: { address: peer.address, port: peer.port } };
  if (!data || !server.upgrade(request, { data })) throw new Refusal("bad_request", "that is no WebSocket handshake");
  return new Response();
}

/** The server's WebSockets. Bun has one handler for them all, which passes each event to the socket's own listener. */
export class WebSockets {
  private readonly listeners = new Set<SocketListener>();

  readonly handler: Bun.WebSocketHandler<SocketListener> = {
    maxPayloadLength: MAX_PAYLOAD_BYTES,
    open: (socket) => {
      this.listeners.add(socket.data);
      socket.data.open(socket);
    },
    message: ({ data }, message) => data.message?.(String(message)),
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
