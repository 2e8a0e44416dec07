/** The route of live.mp4. */

import { t } from "elysia";
import { media, RENDITION } from "../../core/http/inputs";
import type { Routes } from "../../core/http/routes";
import { isWebSocket } from "../../core/http/web-sockets";
import type { Services } from "../../core/services";
import { renditionOf } from "../../core/streams/selection";
import { socketResponse, streamResponse } from "./serve";
import type { Mp4Viewers } from "./viewers";

const CODECS = t.Optional(
  t.String({
    pattern: "^[\\w.]+(, ?[\\w.]+)*$",
    maxLength: 256,
    description: "What the client plays, of avc1, hvc1, mp4a and opus. The rest is converted or left out.",
    error: "codecs must be a list such as avc1,hvc1,mp4a,opus",
  }),
);
const B_FRAMES = t.Optional(
  t.String({
    pattern: "^(yes|no)$",
    description: "no: video with B-frames is converted.",
    error: "b_frames must be yes or no",
  }),
);

export function liveMp4Api(routes: Routes, services: Services, viewers: Mp4Viewers): void {
  routes.get(
    "/api/v1/streams/:stream/live.mp4",
    async ({ params, query: { rendition, codecs, b_frames }, request, listener, credentials, connection }) => {
      const { method, signal } = request;
      const isHandshake = isWebSocket(request, services.access);
      const stream = services.streams.get(params.stream);
      stream.requireNativeEngine("live.mp4");
      renditionOf(stream, rendition);
      if (method === "HEAD") {
        stream.requireEnabled();
        return new Response(null, { headers: { "Content-Type": "video/mp4" } });
      }
      const tcp = { clock: services.clock, descriptor: () => connection()?.descriptor };
      const wanted = { stream, credentials, rendition, codecs, takesBFrames: b_frames !== "no" };
      if (!isHandshake || !listener) return streamResponse(await viewers.admit({ ...wanted, signal }), tcp);
      return socketResponse(listener, request, tcp, (gone) => viewers.admit({ ...wanted, signal: gone }));
    },
    {
      access: "view",
      query: t.Object({ rendition: RENDITION, codecs: CODECS, b_frames: B_FRAMES }),
      response: media("video/mp4"),
      detail: { summary: "Live fragmented MP4, as the reply or over a WebSocket" },
    },
  );
}
