/** What each request does. */

import { AUTO_RENDITION } from "../../api/constants";
import type { Credentials } from "../../core/access/access";
import type { Services } from "../../core/services";
import { renditionOf, type Selection, select } from "../../core/streams/selection";
import { START_WAIT_MS, type Stream } from "../../core/streams/stream";
import type { TrackFormat } from "../../media/rtp/caps";
import { writeSdp } from "../../media/rtp/sdp";
import { Refusal } from "../../platform/base/refusal";
import type { Request } from "./parser";
import { type Reply, refused } from "./reply";
import { offersRetransmission } from "./retransmission";
import { type ControlConnection, RtspSession, readingFor } from "./session";
import { readTransports, type TransportSpec } from "./transport";
import { contentBase, type Resource, readUrl, trackControl } from "./url";

export interface RtspServices extends Services {
  /** By the id in the Session header. */
  rtspSessions: Map<string, RtspSession>;
  /** The connection has TLS, so its media stays inside it. */
  isSecure?: boolean;
}

/** What the methods need of a connection. It has one session at a time. */
export interface Client extends ControlConnection {
  session: RtspSession | undefined;
  readonly closed: boolean;
  /** The last `?token=` on this connection, for a client that leaves it out of its later URLs. */
  queryToken?: string;
  /** One of its URLs has asked for that. */
  keepsTimestamps?: boolean;
  /** Runs the pipeline for a moment, since a player that asks about a stream is about to play it. */
  warmUp(stream: Stream): void;
}

interface RequestContext extends RtspServices {
  request: Request;
  resource: Resource;
  client: Client;
  credentials: Credentials;
}

type Method = (context: RequestContext) => Reply | Promise<Reply>;

const NO_SESSION: Reply = { status: 454, reason: "it has ended, or never began; start again with SETUP" };

/** Any request is a sign of life. Some clients keep alive exactly at the timeout, so a shorter one is advertised. */
function sessionHeader({ id }: RtspSession, keepalive: number): string {
  // rtspsrc over UDP sends no keepalive when it is told 1.
  return `${id};timeout=${Math.max(2, Math.floor(Math.max(keepalive - 5, keepalive / 2)))}`;
}

async function tracksOf(
  stream: Stream,
  { rendition }: Resource,
  client: Client,
): Promise<{ selection: Selection; formats: TrackFormat[] }> {
  stream.requireNativeEngine("RTSP");
  renditionOf(stream, rendition);
  client.warmUp(stream);
  await stream.ready(START_WAIT_MS);
  const selection = await select(stream, rendition);
  return { selection, formats: await selection.describe() };
}

/** The track that `?only=video` stands for. It keeps its number, so the later requests need not repeat the query. */
function soleTrack(stream: Stream, { only }: Resource, formats: TrackFormat[]): number | undefined {
  if (only === undefined) return undefined;
  if (only !== "video") throw new Refusal("bad_request", 'only= takes "video"; leave it out for all tracks');
  const track = formats.findIndex(({ media }) => media === "video");
  if (track < 0) throw new Refusal("not_found", `stream "${stream.name}" has no video`);
  return track;
}

async function describe({ streams, resource, client, request, config }: RequestContext): Promise<Reply> {
  const stream = streams.get(resource.stream);
  const isRepaired = offersRetransmission(config().rtsp, request.headers.get("user-agent"));
  const { formats } = await tracksOf(stream, resource, client);
  const sole = soleTrack(stream, resource, formats);
  const tracks = formats.flatMap((format, track) =>
    format.rtp && track === (sole ?? track)
      ? { format, port: 0, isRepaired, attributes: [`control:${trackControl(track)}`] }
      : [],
  );
  if (tracks.length === 0) {
    throw new Refusal("unplayable", "RTSP carries only RTP; end the pipeline with a payloader, such as rtpmp2tpay");
  }
  const origin = client.ends()?.local ?? "0.0.0.0";
  const connection = origin.includes(":") ? "::" : "0.0.0.0";
  const sdp = writeSdp({ name: stream.name, origin, connection, attributes: ["control:*", "range:npt=now-"], tracks });
  return { status: 200, headers: { "Content-Base": contentBase(resource, stream.name) }, sdp };
}

/** A player that was killed sent no TEARDOWN, and its successor may want the same port. */
function clearAbandoned({ sessions, rtspSessions, client }: RequestContext, transport: TransportSpec): void {
  if (transport.kind !== "udp") return;
  const taken = sessions.sendingTo({ address: client.ends()?.peer ?? client.caller, port: transport.ports[0] });
  for (const { connection, core } of rtspSessions.values()) {
    if (core === taken && !connection) core.close("a new player has its port");
  }
}

function begin(
  context: RequestContext,
  selection: Selection,
  kind: TransportSpec["kind"],
  formats: TrackFormat[],
): RtspSession {
  const { sessions, rtspSessions, client, clock, request, credentials } = context;
  const isAuto = context.resource.rendition === AUTO_RENDITION;
  const core = sessions.admit(selection.stream, {
    protocol: `rtsp-${kind}`,
    caller: client.caller,
    credentials,
    isAuto,
  });
  core.use(selection);
  const session = new RtspSession(core, kind, client, clock, {
    ...readingFor(request.headers.get("user-agent")),
    keepsTimestamps: client.keepsTimestamps,
    resends: context.config().rtsp.retransmission !== "off",
  });
  core.negotiatedFormats = formats;
  core.closing.on(() => rtspSessions.delete(session.id));
  rtspSessions.set(session.id, session);
  return session;
}

async function setUp(context: RequestContext): Promise<Reply> {
  const { streams, request, resource, client } = context;
  const stream = streams.get(resource.stream);
  const offered = readTransports(request.headers.get("transport") ?? "");
  const required = context.isSecure ? "tcp" : client.session?.kind;
  const transport = offered.find(({ kind }) => kind === (required ?? kind));
  if (!transport && context.isSecure)
    return { status: 461, reason: "use RTP/AVP/TCP, since UDP would not be encrypted" };
  if (!transport) return { status: 461, reason: "use unicast RTP/AVP over UDP or TCP, the same for every track" };
  const { selection, formats } = await tracksOf(stream, resource, client);
  // Some clients name no track when there is only one.
  const track = resource.track ?? soleTrack(stream, resource, formats) ?? 0;
  if (!formats[track]?.rtp) throw new Refusal("not_found", `stream "${stream.name}" has no RTP track ${track}`);
  if (client.closed) return NO_SESSION;
  const existing = client.session;
  const isSame = existing?.core.stream === stream && existing.core.selection.name === selection.name;
  if (existing && (!isSame || existing.state === "playing")) {
    throw new Refusal("conflict", "this connection has a session already; end it with TEARDOWN, or open another");
  }
  clearAbandoned(context, transport);
  const session = existing ?? begin(context, selection, transport.kind, formats);
  client.session = session;
  try {
    const number = selection.tracks[track] as number;
    return { status: 200, headers: { Transport: await session.setUp(number, request.url, transport, client) } };
  } catch (error) {
    if (!existing) end(session, client, Refusal.from(error).message);
    throw error;
  }
}

/** A PLAY while playing changes nothing: some clients keep alive with it. */
async function play({ client: { session }, sessions }: RequestContext): Promise<Reply> {
  if (!session) return NO_SESSION;
  using _waiting = session.core.suspendTimeout();
  const headers = { Range: "npt=now-", "RTP-Info": session.state === "playing" ? undefined : await session.cue() };
  sessions.followLink(session.core);
  return { status: 200, headers, afterwards: () => session.start() };
}

function pause({ client: { session } }: RequestContext): Reply {
  session?.pause();
  return session ? { status: 200 } : NO_SESSION;
}

/** Ends the session and leaves the connection open. */
function end(session: RtspSession, client: Client, reason: string): void {
  session.connection = undefined;
  client.session = undefined;
  session.core.close(reason);
}

function tearDown({ client }: RequestContext): Reply {
  if (!client.session) return NO_SESSION;
  end(client.session, client, "it asked to stop");
  return { status: 200 };
}

const METHODS: Record<string, Method> = {
  OPTIONS: () => ({ status: 200, headers: { Public: Object.keys(METHODS).join(", ") } }),
  DESCRIBE: describe,
  SETUP: setUp,
  PLAY: play,
  PAUSE: pause,
  TEARDOWN: tearDown,
  GET_PARAMETER: () => ({ status: 200 }),
};

/** Moves the named session to this connection, if it may go there. */
function resume(id: string, { rtspSessions }: RtspServices, client: Client): boolean {
  const session = rtspSessions.get(id);
  if (session && session === client.session) return true;
  if (session?.kind !== "udp" || session.core.viewer.caller !== client.caller || client.session) return false;
  const previous = session.connection;
  session.connection = client;
  client.session = session;
  previous?.close();
  return true;
}

async function dispatch(request: Request, client: Client, services: RtspServices): Promise<Reply> {
  const { method, url, headers } = request;
  if (!/^\d{1,10}$/.test(headers.get("cseq") ?? "")) return { status: 400, reason: "CSeq is missing or malformed" };
  const resource = readUrl(url);
  client.queryToken = resource.token ?? client.queryToken;
  client.keepsTimestamps ||= resource.keepsTimestamps;
  const { caller, queryToken } = client;
  const credentials = { caller, authorization: headers.get("authorization"), queryToken };
  if (method !== "OPTIONS") services.access.require("view", credentials);
  const id = headers.get("session")?.split(";")[0]?.trim();
  if (id !== undefined && !resume(id, services, client)) return NO_SESSION;
  client.session?.core.touch();
  const required = headers.get("require");
  if (required) return { status: 551, headers: { Unsupported: required } };
  // rtspsrc keeps alive with an empty SET_PARAMETER where it was told to.
  if (method === "SET_PARAMETER" && request.bodyLength === 0) return { status: 200 };
  const handle = METHODS[method];
  if (handle) return handle({ ...services, request, resource, client, credentials });
  return { status: 405, reason: "this server only plays", headers: { Allow: Object.keys(METHODS).join(", ") } };
}

export async function answer(request: Request, client: Client, services: RtspServices): Promise<Reply> {
  const reply = await dispatch(request, client, services).catch(refused);
  const { session } = client;
  return {
    ...reply,
    headers: { Session: session && sessionHeader(session, services.config().main.keepalive), ...reply.headers },
  };
}
