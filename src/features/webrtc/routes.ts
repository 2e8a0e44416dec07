/** WHEP's requests. */
import { t } from "elysia";
import { DELAYS } from "../../api/constants";
import { oneOf } from "../../api/schema-parts";
import { Endings } from "../../core/http/endings";
import { media, RENDITION_QUERY } from "../../core/http/inputs";
import type { Routes } from "../../core/http/routes";
import type { Services } from "../../core/services";
import type { Stream } from "../../core/streams/stream";
import { Refusal } from "../../platform/base/refusal";
import { unbracketed } from "../../platform/libc/target";
import { iceServerLinks } from "./ice";
import { FRAGMENT_TYPE } from "./trickle";
import type { WhepServer } from "./whep";

const WATCH_QUERY = t.Object({
  ...RENDITION_QUERY.properties,
  delay: t.Optional(
    oneOf(DELAYS, { description: "auto, the default: as little as hides this link's repairs. lowest: none." }),
  ),
});

export function whepApi(routes: Routes, services: Services, server: WhepServer): void {
  const endpointOf = (name: string): Stream => {
    const stream = services.streams.get(name);
    if (!services.config().webrtc.enabled) {
      throw new Refusal("unsupported", "WebRTC is off; set [webrtc] enabled = true");
    }
    stream.requireNativeEngine("WebRTC");
    return stream;
  };
  const linkIceServers = (headers: Record<string, unknown>): void => {
    const links = iceServerLinks(services.config().webrtc.ice_servers);
    if (links) headers.link = links;
  };

  routes
    .options(
      "/whep/:stream",
      ({ params, set }) => {
        endpointOf(params.stream);
        set.headers.allow = "OPTIONS, GET, POST";
        set.headers["accept-post"] = "application/sdp";
        linkIceServers(set.headers);
        return "";
      },
      { access: "view", parse: "none", response: t.String(), detail: { summary: "The ICE servers, as Link" } },
    )
    .get(
      "/whep/:stream",
      ({ params, set }) => {
        endpointOf(params.stream);
        set.headers["content-type"] = "application/sdp";
        return "";
      },
      {
        access: "view",
        response: media("application/sdp"),
        detail: { summary: "No content; its type tells a player that this is a WHEP endpoint" },
      },
    )
    .post(
      "/whep/:stream",
      async ({ params, query: { rendition, delay = "auto" }, body, request, credentials, connection, set, status }) => {
        const stream = endpointOf(params.stream);
        const hostname = URL.parse(request.url)?.hostname;
        const reached = [connection()?.local, hostname && unbracketed(hostname)];
        const { id, answer, etag, session } = await server.admit({
          stream,
          rendition,
          delay,
          credentials,
          reached,
          offer: body,
        });
        session.closing.on(() => Endings.of(services.sessions).note(session.id, "closed"));
        set.headers["content-type"] = "application/sdp";
        // A client that has its token in the URL alone would lose it here.
        const query = credentials.queryToken ? `?${new URLSearchParams({ token: credentials.queryToken })}` : "";
        set.headers.location = `/whep/${stream.name}/${id}${query}`;
        set.headers.etag = etag;
        set.headers["session-id"] = String(session.id);
        set.headers["accept-patch"] = FRAGMENT_TYPE;
        linkIceServers(set.headers);
        return status(201, answer);
      },
      {
        access: "view",
        parse: "text",
        query: WATCH_QUERY,
        body: media("application/sdp"),
        response: { 201: media("application/sdp") },
        detail: { summary: "Watch over WebRTC" },
      },
    )
    .options(
      "/whep/:stream/:id",
      ({ params, set }) => {
        server.find(services.streams.get(params.stream), params.id);
        set.headers.allow = "OPTIONS, GET, PATCH, DELETE";
        set.headers["accept-patch"] = FRAGMENT_TYPE;
        return "";
      },
      { access: "view", parse: "none", response: t.String(), detail: { summary: "What a WebRTC session takes" } },
    )
    .get(
      "/whep/:stream/:id",
      ({ params }) => {
        server.find(services.streams.get(params.stream), params.id);
        return "";
      },
      { access: "view", response: t.String(), detail: { summary: "No content, while the WebRTC session lasts" } },
    )
    .patch(
      "/whep/:stream/:id",
      ({ params, body, request: { headers }, status }) => {
        const patch = { contentType: headers.get("content-type"), ifMatch: headers.get("if-match"), fragment: body };
        server.patch(services.streams.get(params.stream), params.id, patch);
        return status(204, undefined);
      },
      {
        access: "view",
        parse: "text",
        body: media(FRAGMENT_TYPE),
        response: { 204: t.Void() },
        detail: { summary: "Trickle ICE candidates, with the session's ETag as If-Match" },
      },
    )
    .delete(
      "/whep/:stream/:id",
      ({ params }) => {
        server.end(services.streams.get(params.stream), params.id);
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
