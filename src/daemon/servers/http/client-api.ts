/** Version 0.1 of the client API, which apps in the field speak. */
import { CLIENT_API_VERSION } from "../../../common/api/types";
import { Refusal } from "../../../common/base/refusal";
import { writeSdp } from "../../../common/rtp/sdp";
import { requirePortRoom, UdpOutlet } from "../../delivery/udp-consumer";
import type { Session } from "../../sessions/session";
import { subscribe } from "../../sessions/subscribe";
import type { Stream } from "../../streams/stream";
import { type Call, type Route, text } from "./route";

const MAX_ID = 2 ** 31 - 1;

function number({ query }: Call, name: string, largest: number): number {
  const given = query.get(name);
  if (given === null) throw new Refusal("bad_request", `missing ${name}`);
  const value = /^\d+$/.test(given) ? Number(given) : 0;
  if (value < 1 || value > largest) throw new Refusal("bad_request", `${name} must be a number from 1 to ${largest}`);
  return value;
}

function streamOf({ hub, query }: Call): Stream {
  return hub.stream(query.get("stream") ?? undefined);
}

/** The other doors' sessions have their own ways to stay alive and to end. */
function sessionOf(call: Call): Session | undefined {
  const found = call.hub.sessions.get(number(call, "id", MAX_ID));
  const session = found?.viewer.protocol === "udp" ? found : undefined;
  call.access.noteLookUp(call.caller, session);
  return session;
}

function targetOf({ access, caller, query }: Call): string {
  const client = query.get("client");
  return client === null ? caller : access.target(caller, client);
}

async function start(call: Call): Promise<Response> {
  const [port, address, stream] = [number(call, "port", 65_535), targetOf(call), streamOf(call)];
  const connection = address === call.caller ? call.connection() : undefined;
  const route = { address: connection?.peer ?? address, port, source: connection?.local };
  const session = await subscribe(call.hub, stream, call.caller, route);
  const response = text(String(session.id));
  const ports = session.outlets.flatMap((outlet) => (outlet instanceof UdpOutlet && outlet.sourcePort) || []);
  if (ports.length > 0) response.headers.set("RTCP-Ports", ports.map((rtp) => rtp + 1).join(", "));
  return response;
}

function alive(call: Call): Response {
  const session = sessionOf(call);
  if (!session) throw new Refusal("bad_request", "unknown or expired id; call /start again");
  session.touch();
  return text("");
}

function stop(call: Call): Response {
  sessionOf(call)?.close("it asked to stop");
  return text("");
}

async function info(call: Call): Promise<Response> {
  return text((await streamOf(call).describe()).map(({ caps }) => caps).join("\n"));
}

async function sdp(call: Call): Promise<Response> {
  const [port, connection, stream] = [number(call, "port", 65_535), targetOf(call), streamOf(call)];
  requirePortRoom(stream, port);
  const origin = call.connection()?.local ?? connection;
  const tracks = (await stream.describe()).map((format, track) => ({ format, port: port + 2 * track }));
  return text(writeSdp({ name: stream.name, origin, connection, tracks }), 200, "application/sdp");
}

/** These apps know 400 and 503 alone for what goes wrong behind the access rules. */
function refuse(status: number, { message }: { message: string }): Response {
  if (status === 400 || status === 404) return text(`Incorrect request: ${message}`, 400);
  return text(message, status === 501 ? 503 : status);
}

const stream = "The stream's name; without it, the default stream.";
const port = "The UDP port of the first track. Track n goes to port + 2n.";
const client = "The IP address to send to; without it, the caller's.";
const id = { "id*": "What /start returned." };

const routes: Route[] = [
  {
    method: "POST",
    path: "/start",
    level: "view",
    handle: start,
    doc: { summary: "Start sending, and return the session's id", query: { "port*": port, client, stream } },
  },
  { method: "POST", path: "/alive", level: "view", handle: alive, doc: { summary: "Keep a session alive", query: id } },
  { method: "POST", path: "/stop", level: "view", handle: stop, doc: { summary: "End a session", query: id } },
  {
    method: "GET",
    path: "/version",
    level: "open",
    handle: () => text(CLIENT_API_VERSION),
    doc: { summary: "The client API's version" },
  },
  {
    method: "GET",
    path: "/info",
    level: "view",
    handle: info,
    doc: { summary: "The caps, a line a track", query: { stream } },
  },
  {
    method: "GET",
    path: "/stream.sdp",
    level: "view",
    handle: sdp,
    doc: { summary: "An SDP file for a player", query: { "port*": port, client, stream }, reply: "application/sdp" },
  },
];

export const CLIENT_API: Route[] = routes.map((route) => ({ ...route, refuse }));
