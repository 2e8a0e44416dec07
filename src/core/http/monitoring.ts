/** How the daemon is doing, for people, probes and Prometheus. */
import { t } from "elysia";
import { METRICS_TYPE, metricsText } from "../metrics/format";
import type { Services } from "../services";
import { EventStreams } from "./events";
import { media } from "./inputs";
import type { Routes } from "./routes";

export function monitoringApi(routes: Routes, services: Services): void {
  const events = new EventStreams(services);
  routes
    .get(
      "/api/v1/status",
      ({ credentials, set }) => {
        // Unlike Date, it has milliseconds, by which a player tells how old its picture is.
        set.headers["device-time"] = new Date().toISOString();
        return services.status(services.access.isOperator(credentials) ? "operator" : "viewer");
      },
      { access: "view", response: "Status", detail: { summary: "The state of the daemon and its streams" } },
    )
    .get("/api/v1/events", ({ request, credentials }) => events.open(request, credentials), {
      access: "view",
      response: media("text/event-stream"),
      detail: { summary: "The status, at each change and once a second" },
    })
    .get(
      "/healthz",
      // It is open to all, so it names no stream and no error.
      ({ status }) =>
        services.streams.all.some(({ state }) => state === "retrying") ? status(503, "a stream is retrying\n") : "ok\n",
      {
        access: "open",
        response: { 200: t.String(), 503: t.String() },
        detail: { summary: "200, or 503 while a stream is retrying" },
      },
    )
    .get(
      "/metrics",
      ({ set }) => {
        set.headers["content-type"] = METRICS_TYPE;
        return metricsText(services.metrics());
      },
      { access: "view", response: t.String(), detail: { summary: "Prometheus metrics" } },
    );
}
