/** The WebSocket at /data. */
import { t } from "elysia";
import { PACED } from "../../api/data";
import type { Routes } from "../../core/http/routes";
import { isWebSocket, upgrade } from "../../core/http/web-sockets";
import type { Services } from "../../core/services";
import { Refusal } from "../../platform/base/refusal";
import { C } from "../../platform/libc/abi";
import { setOption } from "../../platform/libc/udp";
import type { Link, Links } from "./links";

const GOING_AWAY = 1001;
/** What the kernel may hold unsent. Left to itself it would queue megabytes, and a slow viewer would get old messages. */
const UNSENT_BYTES = 16 << 10;

export function dataApi(routes: Routes, { access }: Services, links: Links): void {
  routes.get(
    "/api/v1/data",
    ({ request, listener, credentials, connection }) => {
      const isHandshake = isWebSocket(request, access);
      const open = links.admit(credentials);
      if (open instanceof Refusal) throw open;
      if (!isHandshake || !listener) throw new Refusal("bad_request", "this is a WebSocket; connect to it as one");
      const descriptor = connection()?.descriptor;
      if (descriptor !== undefined) setOption(descriptor, C.IPPROTO_TCP, C.TCP_NOTSENT_LOWAT, UNSENT_BYTES);
      const isPaced = request.headers.get("sec-websocket-protocol") === PACED;
      let link: Link | undefined;
      return upgrade(listener, request, {
        open(socket) {
          link = open({
            isPaced,
            isLossy: false,
            get isBlocked() {
              return socket.getBufferedAmount() > 0;
            },
            send: (text) => void socket.sendText(text),
            close: (reason) => socket.close(GOING_AWAY, reason),
          });
        },
        message: (text) => link?.receive(text),
        drain: () => link?.drain(),
        close: () => link?.close(),
      });
    },
    {
      access: "view",
      response: t.String(),
      detail: { summary: "A WebSocket: messages to the viewer, and an operator's commands back" },
    },
  );
}
