/** WHEP's requests. What they need is loaded when the first one comes. */
import { t } from "elysia";
import { Refusal } from "../../../common/base/refusal";
import type { Services } from "../services";
import type { WhepServer } from "../webrtc/whep";
import type { Routes } from "./guard";
import { media } from "./inputs";

export function whepApi(routes: Routes, services: Services): void {
  let loading: Promise<WhepServer> | undefined;
  const server = (): Promise<WhepServer> => {
    loading ??= import("../webrtc/whep").then(({ WhepServer }) => new WhepServer(services));
    return loading;
  };

  routes
    .post(
      "/whep/:stream",
      async ({ params, body, request, caller, connection, set, status }) => {
        const stream = services.streams.get(params.stream);
        if (!services.config().webrtc.enabled) {
          throw new Refusal("unsupported", "WebRTC is off; set [webrtc] enabled = true");
        }
        stream.requireNativeEngine("WebRTC");
        const reached = [connection()?.local, URL.parse(request.url)?.hostname.replace(/^\[|\]$/g, "")];
        const { id, answer, links } = await (await server()).admit({ stream, caller, reached, offer: body });
        set.headers["content-type"] = "application/sdp";
        set.headers.location = `/whep/${stream.name}/${id}`;
        if (links) set.headers.link = links;
        return status(201, answer);
      },
      {
        access: "view",
        parse: "text",
        body: media("application/sdp"),
        response: { 201: media("application/sdp") },
        detail: { summary: "Watch over WebRTC" },
      },
    )
    .delete(
      "/whep/:stream/:id",
      async ({ params }) => {
        (await server()).end(services.streams.get(params.stream), params.id);
        return "";
      },
      {
        access: "view",
        parse: "none",
        response: t.String(),
        detail: { summary: "End the WebRTC session at this Location" },
      },
    );
}
