/** The two ways in which live.mp4 reaches a client. */
import type { Greeting } from "../../api/live-mp4";
import { type SocketListener, upgrade } from "../../core/http/web-sockets";
import { logBug } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { playTo, type TcpSocket } from "./playing";
import type { Mp4Viewer } from "./viewers";

/** What a reply holds beyond the socket's own buffer, besides one fragment. */
const MAX_QUEUED_BYTES = 64 << 10;
const NORMAL_CLOSURE = 1000;

export function streamResponse(viewer: Mp4Viewer, tcp: TcpSocket): Response {
  let onTaken: (() => void) | undefined;
  let isCancelled = false;
  const body = new ReadableStream<Uint8Array>(
    {
      start(controller) {
        const connection = {
          get isBlocked() {
            return (controller.desiredSize ?? 0) <= 0;
          },
          write: (bytes: Uint8Array) => controller.enqueue(bytes),
          end(): void {
            if (!isCancelled) controller.close();
          },
        };
        if (viewer.session.closed) controller.close();
        else onTaken = playTo(connection, viewer, tcp);
      },
      pull: () => onTaken?.(),
      cancel() {
        isCancelled = true;
        viewer.session.close("it closed the connection");
      },
    },
    new ByteLengthQueuingStrategy({ highWaterMark: MAX_QUEUED_BYTES }),
  );
  return new Response(body, { headers: { "Content-Type": viewer.mimeType, "X-Accel-Buffering": "no" } });
}

/** A page cannot read the status of a refused handshake, so what `admit` refuses is said in the first message. */
export function socketResponse(
  server: Bun.Server<unknown>,
  request: Request,
  tcp: TcpSocket,
  admit: (gone: AbortSignal) => Promise<Mp4Viewer>,
): Response {
  const gone = new AbortController();
  let onTaken: (() => void) | undefined;
  const serve = async (socket: Bun.ServerWebSocket<SocketListener>): Promise<void> => {
    const greet = (greeting: Greeting): void => void socket.send(JSON.stringify(greeting));
    const connection = {
      get isBlocked() {
        return socket.getBufferedAmount() > 0;
      },
      write: (bytes: Uint8Array) => void socket.sendBinary(bytes),
      end: () => socket.close(NORMAL_CLOSURE),
    };
    try {
      const viewer = await admit(gone.signal);
      greet({ type: viewer.mimeType, session: viewer.session.id });
      if (viewer.session.closed) connection.end();
      else onTaken = playTo(connection, viewer, tcp);
    } catch (error) {
      if (error instanceof Refusal) greet({ error: { code: error.reason, message: error.message } });
      else logBug(error);
      connection.end();
    }
  };
  return upgrade(server, request, {
    open: (socket) => void serve(socket),
    drain: () => onTaken?.(),
    close: () => gone.abort(),
  });
}
