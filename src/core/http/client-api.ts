/** Version 0.1 of the client API, which apps in the field speak. */
import { t } from "elysia";
import ipaddr from "ipaddr.js";
import { CLIENT_API_VERSION } from "../../api/constants";
import type { TrackFormat } from "../../media/rtp/caps";
import { LIVE } from "../../media/rtp/cursor";
import { writeSdp } from "../../media/rtp/sdp";
import { Refusal } from "../../platform/base/refusal";
import type { StreamConfig } from "../config/config";
import type { Services } from "../services";
import type { Session } from "../sessions/session";
import { requirePortRoom } from "../sessions/sessions";
import { select } from "../streams/selection";
import type { GuardedApp } from "./guard";
import { media, RENDITION, wholeNumber } from "./inputs";
import type { Wording } from "./refusals";

const stream = t.Optional(t.String({ description: "The stream's name; without it, the default stream." }));
const TARGET_QUERY = t.Object({
  port: wholeNumber("port", 65_535, "The UDP port of the first track. Track n goes to port + 2n."),
  client: t.Optional(t.String({ description: "The IP address to send to; without it, the caller's." })),
  stream,
  rendition: RENDITION,
});
const START_QUERY = t.Object({
  ...TARGET_QUERY.properties,
  timestamps: t.Optional(
    t.String({
      pattern: "^capture$",
      description: "capture: every frame keeps its true timestamp, and a sender report comes before the first.",
      error: "timestamps must be capture",
    }),
  ),
});
const ID_QUERY = t.Object({ id: wholeNumber("id", 2 ** 31 - 1, "What /start returned.") });

/** These apps know 400 and 503 alone for what goes wrong behind the access rules. */
export const PLAIN_ERRORS: Wording = {
  respond({ status, message }) {
    const headers = { "Content-Type": "text/plain; charset=utf-8" };
    if (status === 400 || status === 404)
      return new Response(`Incorrect request: ${message}`, { status: 400, headers });
    return new Response(message, { status: status === 501 ? 503 : status, headers });
  },
};

/** The multicast address of the stream's own destination that `client` and `port` name, if they name one. */
function ownGroup(
  { destinations }: StreamConfig,
  { client, port }: { client?: string; port: number },
): string | undefined {
  const groupOf = (host = ""): string | undefined =>
    ipaddr.isValid(host) && ipaddr.process(host).range() === "multicast" ? ipaddr.process(host).toString() : undefined;
  const group = groupOf(client);
  const ports = destinations.filter(({ host }) => group && groupOf(host) === group).map((each) => each.port);
  return ports.includes(port) ? group : undefined;
}

export function clientApi(routes: GuardedApp, services: Services): void {
  const { access, sessions, streams } = services;

  /** The other servers' sessions have their own ways to stay alive and to end. */
  const sessionOf = (id: number, caller: string): Session | undefined => {
    const found = sessions.get(id);
    const session = found?.viewer.protocol === "udp" ? found : undefined;
    access.noteLookUp(caller, session?.viewer.caller);
    return session;
  };
  const addressOf = (client: string | undefined, caller: string): string =>
    client === undefined ? caller : access.target(caller, client);
  const formatsOf = async (query: { stream?: string; rendition?: string }): Promise<TrackFormat[]> =>
    (await select(streams.get(query.stream), query.rendition)).describe();

  routes
    .post(
      "/start",
      async ({ query, caller, credentials, connection, set }) => {
        const address = addressOf(query.client, caller);
        const ends = address === caller ? connection() : undefined;
        const target = { address: ends?.peer ?? address, port: query.port, source: ends?.local };
        const reading = { ...LIVE, keepsTimestamps: query.timestamps === "capture" };
        const asker = { caller, credentials };
        const session = await sessions.subscribe(streams.get(query.stream), asker, target, query.rendition, reading);
        const ports = session.consumers.all.flatMap(({ udp }) => udp?.sourcePort || []);
        if (ports.length > 0) set.headers["rtcp-ports"] = ports.map((rtp) => rtp + 1).join(", ");
        return String(session.id);
      },
      {
        access: "view",
        parse: "none",
        query: START_QUERY,
        response: t.String(),
        detail: { summary: "Start sending, and return the session's id" },
      },
    )
    .post(
      "/alive",
      ({ query, caller }) => {
        const session = sessionOf(query.id, caller);
        if (!session) throw new Refusal("bad_request", "unknown or expired id; call /start again");
        session.touch();
        return "";
      },
      {
        access: "view",
        parse: "none",
        query: ID_QUERY,
        response: t.String(),
        detail: { summary: "Keep a session alive" },
      },
    )
    .post(
      "/stop",
      ({ query, caller }) => {
        sessionOf(query.id, caller)?.close("it asked to stop");
        return "";
      },
      { access: "view", parse: "none", query: ID_QUERY, response: t.String(), detail: { summary: "End a session" } },
    )
    .get("/version", () => CLIENT_API_VERSION, {
      access: "open",
      response: t.String(),
      detail: { summary: "The client API's version" },
    })
    .get("/info", async ({ query }) => (await formatsOf(query)).map(({ caps }) => caps).join("\n"), {
      access: "view",
      query: t.Object({ stream, rendition: RENDITION }),
      response: t.String(),
      detail: { summary: "The caps, a line a track" },
    })
    .get(
      "/stream.sdp",
      async ({ query, caller, connection, set }) => {
        const described = streams.get(query.stream);
        const group = ownGroup(described.config, query);
        const address = group ?? addressOf(query.client, caller);
        // /start sends to a group that allow_targets admits with the kernel's own TTL.
        const usualTtl = ipaddr.process(address).range() === "multicast" ? 1 : undefined;
        const ttl = group ? described.config.multicast_ttl : usualTtl;
        requirePortRoom(described.trackCount, query.port);
        const origin = connection()?.local ?? caller;
        const tracks = (await formatsOf(query)).map((format, track) => ({ format, port: query.port + 2 * track }));
        set.headers["content-type"] = "application/sdp";
        return writeSdp({ name: described.name, origin, connection: address, ttl, tracks });
      },
      {
        access: "view",
        query: TARGET_QUERY,
        response: media("application/sdp"),
        detail: { summary: "An SDP file for a player" },
      },
    );
}
