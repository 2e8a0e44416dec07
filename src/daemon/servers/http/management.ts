import type { Permission, Permissions } from "../../../common/api/types";
import { Refusal } from "../../../common/base/refusal";
import type { Level } from "../../access/access";
import { snapshot } from "../../sessions/snapshot";
import type { Stream } from "../../streams/stream";
import { events } from "./events";
import { METRICS_TYPE, metrics } from "./metrics";
import { type Call, jsonBody, type Route, text } from "./route";

const STREAM = "/api/v1/streams/:stream";

function streamOf({ hub, params }: Call): Stream {
  return hub.stream(params.stream);
}

function controlsOf(call: Call): Stream["controls"] {
  const stream = streamOf(call);
  stream.requireNativeEngine("controls");
  return stream.controls;
}

async function setControl(call: Call): Promise<Response> {
  const controls = controlsOf(call);
  const { name } = controls.get(call.params.control ?? "");
  const body = await jsonBody(call.request);
  if (typeof body !== "object" || body === null || !("value" in body)) {
    throw new Refusal("bad_request", 'the body must be {"value": …}');
  }
  return Response.json(await controls.set(name, body.value));
}

function dropSession({ hub, params }: Call): Response {
  const session = /^\d+$/.test(params.id ?? "") ? hub.sessions.get(Number(params.id)) : undefined;
  if (!session) throw new Refusal("not_found", "no such session");
  session.close("an operator dropped it");
  return new Response(null, { status: 204 });
}

function keyFrame(call: Call): Response {
  const stream = streamOf(call);
  stream.requireNativeEngine("key-frame requests");
  stream.requireEnabled();
  stream.order({ type: "keyframe" });
  return Response.json({ requested: stream.state === "playing" });
}

async function snapshotJpeg(call: Call): Promise<Response> {
  const jpeg = (await snapshot(streamOf(call))) as Uint8Array<ArrayBuffer>;
  return new Response(jpeg, { headers: { "Content-Type": "image/jpeg" } });
}

/** It is open to all, so it names no stream and no error. */
function health({ hub }: Call): Response {
  return hub.streams.some(({ state }) => state === "retrying") ? text("a stream is retrying\n", 503) : text("ok\n");
}

/** Lets the page find out what to show without running into refusals. */
function permissions({ access, credentials, hub }: Call): Response {
  const permission = (level: Level): Permission => {
    try {
      access.require(level, credentials);
      return "yes";
    } catch (error) {
      const { reason } = Refusal.from(error);
      if (reason === "too_many_attempts") throw error;
      return reason === "unauthorized" ? "token" : "no";
    }
  };
  const locked = hub.config.api.view_token !== undefined;
  return Response.json({ view: permission("view"), operate: permission("operate"), locked } satisfies Permissions);
}

export const MANAGEMENT: Route[] = [
  {
    method: "GET",
    path: "/api/v1/permissions",
    level: "open",
    handle: permissions,
    doc: { summary: "What this caller may do, with the token it sent", reply: "Permissions" },
  },
  {
    method: "GET",
    path: "/api/v1/status",
    level: "view",
    handle: ({ status }) => Response.json(status()),
    doc: { summary: "The state of the daemon and its streams", reply: "Status" },
  },
  {
    method: "GET",
    path: "/api/v1/events",
    level: "view",
    handle: events,
    doc: { summary: "The status, at each change and once a second", reply: "text/event-stream" },
  },
  {
    method: "GET",
    path: "/api/v1/sessions",
    level: "operate",
    handle: ({ hub }) => Response.json({ sessions: Array.from(hub.sessions.values(), (session) => session.status()) }),
    doc: { summary: "The viewers", reply: "Sessions" },
  },
  {
    method: "DELETE",
    path: "/api/v1/sessions/:id",
    level: "operate",
    handle: dropSession,
    doc: { summary: "Drop a viewer", status: 204 },
  },
  {
    method: "GET",
    path: `${STREAM}/controls`,
    level: "operate",
    handle: (call) => Response.json({ controls: controlsOf(call).list() }),
    doc: { summary: "The properties that may be changed while running", reply: "Controls" },
  },
  {
    method: "PUT",
    path: `${STREAM}/controls/:control`,
    level: "operate",
    handle: setControl,
    doc: { summary: "Set a control", body: "NewValue", reply: "Control" },
  },
  {
    method: "POST",
    path: `${STREAM}/keyframe`,
    level: "operate",
    handle: keyFrame,
    doc: { summary: "Ask the encoder for a key frame", reply: "KeyFrame" },
  },
  {
    method: "GET",
    path: `${STREAM}/snapshot.jpg`,
    level: "view",
    handle: snapshotJpeg,
    doc: { summary: "The current picture", reply: "image/jpeg" },
  },
  {
    method: "GET",
    path: `${STREAM}/graph.dot`,
    level: "operate",
    handle: async (call) => text(await streamOf(call).graph(), 200, "text/vnd.graphviz; charset=utf-8"),
    doc: { summary: "The negotiated pipeline", reply: "text/vnd.graphviz" },
  },
  {
    method: "GET",
    path: "/healthz",
    level: "open",
    handle: health,
    doc: { summary: "200, or 503 while a stream is retrying", otherStatus: 503 },
  },
  {
    method: "GET",
    path: "/metrics",
    level: "view",
    handle: (call) => text(metrics(call), 200, METRICS_TYPE),
    doc: { summary: "Prometheus metrics" },
  },
];
