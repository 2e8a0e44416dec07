/** The list of viewers, dropping one, and how that one learns of it. */
import { t } from "elysia";
import { Refusal } from "../../platform/base/refusal";
import type { Services } from "../services";
import { Endings } from "./endings";
import type { Routes } from "./routes";

export function viewersApi(routes: Routes, { sessions }: Services): void {
  const endings = Endings.of(sessions);
  routes
    .get("/api/v1/sessions", () => ({ sessions: sessions.all.map((session) => session.status()) }), {
      access: "operate",
      response: "Sessions",
      detail: { summary: "The viewers" },
    })
    .delete(
      "/api/v1/sessions/:id",
      ({ params }) => {
        const session = /^\d+$/.test(params.id) ? sessions.get(Number(params.id)) : undefined;
        if (!session) throw new Refusal("not_found", "no such session");
        endings.note(session.id, "dropped");
        session.close("an operator dropped it");
        return new Response(null, { status: 204 });
      },
      { access: "operate", parse: "none", response: { 204: t.Void() }, detail: { summary: "Drop a viewer" } },
    )
    .get("/api/v1/sessions/:id/ending", ({ params }) => endings.get(params.id), {
      access: "view",
      response: t.Object({
        ended: t.Boolean({ description: "It was dropped, or was a WebRTC session and has ended." }),
        dropped: t.Boolean({ description: "An operator ended it, so its viewer should not come back by itself." }),
      }),
      detail: { summary: "Whether a session has lately been ended, for its own viewer" },
    });
}
