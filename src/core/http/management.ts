/** The management API: the status, the viewers, and each stream's controls. */
import type { Permission, Permissions } from "../../api/types";
import { Refusal } from "../../platform/base/refusal";
import type { Credentials, Level } from "../access/access";
import type { Services } from "../services";
import { type Controls, validated } from "../streams/controls";
import { JSON_BODY, media, RENDITION_QUERY, requireReadable } from "./inputs";
import type { Routes } from "./routes";
import { viewersApi } from "./viewers";

const STREAM = "/api/v1/streams/:stream";

export function permissionsOf({ access, config }: Services, credentials: Credentials): Permissions {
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
  return { view: permission("view"), operate: permission("operate"), locked: config().api.view_token !== undefined };
}

export function managementApi(routes: Routes, services: Services): void {
  const { snapshots, streams } = services;
  viewersApi(routes, services);
  routes
    // This lets the page find out what to show without running into refusals.
    .get("/api/v1/permissions", ({ credentials }) => permissionsOf(services, credentials), {
      access: "open",
      response: "Permissions",
      detail: { summary: "What this caller may do, with the token it sent" },
    })
    .get(
      `${STREAM}/snapshot.jpg`,
      async ({ params, query }) => {
        const { jpeg, captureTime } = await snapshots.of(streams.get(params.stream), query.rendition);
        const headers = {
          "Content-Type": "image/jpeg",
          "Capture-Time": new Date(Math.round(captureTime)).toISOString(),
        };
        return new Response(jpeg as Uint8Array<ArrayBuffer>, { headers });
      },
      {
        access: "view",
        query: RENDITION_QUERY,
        response: media("image/jpeg"),
        detail: { summary: "The current picture, with its Capture-Time as a header" },
      },
    );
}

/** These are for operators alone. */
export function operatorApi(routes: Routes, { streams }: Services): void {
  const controlsOf = (name: string): Controls => {
    const stream = streams.get(name);
    stream.requireNativeEngine("controls");
    return stream.controls;
  };

  routes
    .get(`${STREAM}/controls`, async ({ params }) => ({ controls: await controlsOf(params.stream).read() }), {
      response: "Controls",
      detail: { summary: "The properties that may be changed while running" },
    })
    .put(
      `${STREAM}/controls/:control`,
      ({ params, body }) => controlsOf(params.stream).set(params.control, body.value),
      {
        // A control that is not there is a 404 whatever the body, and one that is can say best what it takes.
        async transform({ params, body }) {
          const control = await controlsOf(params.stream).find(params.control);
          requireReadable(body);
          if (body?.value !== undefined) validated(control, body.value);
        },
        parse: JSON_BODY,
        body: "NewValue",
        response: "Control",
        detail: { summary: "Set a control" },
      },
    )
    .post(
      `${STREAM}/keyframe`,
      ({ params }) => {
        const stream = streams.get(params.stream);
        stream.requireNativeEngine("key-frame requests");
        stream.requireEnabled();
        stream.send({ type: "keyframe" });
        return { requested: stream.state === "playing" };
      },
      {
        parse: "none",
        response: "KeyFrame",
        detail: { summary: "Ask the encoder for a key frame" },
      },
    )
    .get(
      `${STREAM}/graph.dot`,
      async ({ params, set }) => {
        const graph = await streams.get(params.stream).graph();
        set.headers["content-type"] = "text/vnd.graphviz; charset=utf-8";
        return graph;
      },
      { response: media("text/vnd.graphviz"), detail: { summary: "The negotiated pipeline" } },
    );
}
