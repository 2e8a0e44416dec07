/** The management API: the status, the viewers, and each stream's controls. */
import { t } from "elysia";
import type { Permission } from "../../../common/api/types";
import { Refusal } from "../../../common/base/refusal";
import type { Credentials, Level } from "../../access/access";
import { type Controls, validated } from "../../streams/controls";
import type { Services } from "../services";
import type { Routes } from "./guard";
import { JSON_BODY, media, RENDITION_QUERY, requireReadable } from "./inputs";

const STREAM = "/api/v1/streams/:stream";

export function managementApi(routes: Routes, services: Services): void {
  const { access, snapshots, streams } = services;

  const permission = (level: Level, credentials: Credentials): Permission => {
    try {
      access.require(level, credentials);
      return "yes";
    } catch (error) {
      const { reason } = Refusal.from(error);
      if (reason === "too_many_attempts") throw error;
      return reason === "unauthorized" ? "token" : "no";
    }
  };

  routes
    // This lets the page find out what to show without running into refusals.
    .get(
      "/api/v1/permissions",
      ({ credentials }) => ({
        view: permission("view", credentials),
        operate: permission("operate", credentials),
        locked: services.config().api.view_token !== undefined,
      }),
      {
        access: "open",
        response: "Permissions",
        detail: { summary: "What this caller may do, with the token it sent" },
      },
    )
    .get(
      `${STREAM}/snapshot.jpg`,
      async ({ params, query }) => {
        const { jpeg } = await snapshots.of(streams.get(params.stream), query.rendition);
        return new Response(jpeg as Uint8Array<ArrayBuffer>, { headers: { "Content-Type": "image/jpeg" } });
      },
      {
        access: "view",
        query: RENDITION_QUERY,
        response: media("image/jpeg"),
        detail: { summary: "The current picture" },
      },
    );
}

/** These are for operators alone. */
export function operatorApi(routes: Routes, { sessions, streams }: Services): void {
  const controlsOf = (name: string): Controls => {
    const stream = streams.get(name);
    stream.requireNativeEngine("controls");
    return stream.controls;
  };

  routes
    .get("/api/v1/sessions", () => ({ sessions: sessions.all.map((session) => session.status()) }), {
      response: "Sessions",
      detail: { summary: "The viewers" },
    })
    .delete(
      "/api/v1/sessions/:id",
      ({ params }) => {
        const session = /^\d+$/.test(params.id) ? sessions.get(Number(params.id)) : undefined;
        if (!session) throw new Refusal("not_found", "no such session");
        session.close("an operator dropped it");
        return new Response(null, { status: 204 });
      },
      { parse: "none", response: { 204: t.Void() }, detail: { summary: "Drop a viewer" } },
    )
    .get(`${STREAM}/controls`, ({ params }) => ({ controls: controlsOf(params.stream).list() }), {
      response: "Controls",
      detail: { summary: "The properties that may be changed while running" },
    })
    .put(
      `${STREAM}/controls/:control`,
      ({ params, body }) => controlsOf(params.stream).set(params.control, body.value),
      {
        // A control that is not there is a 404 whatever the body, and one that is can say best what it takes.
        transform({ params, body }) {
          const control = controlsOf(params.stream).get(params.control);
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
