/** The HTTP app: the core's routes, and each feature's. */
import { t } from "elysia";
import { version } from "../../../package.json";
import type { DaemonPart } from "../daemon-part";
import type { Services } from "../services";
import { baseApp } from "./base-app";
import { clientApi, PLAIN_ERRORS } from "./client-api";
import { ARRIVALS, type Arrival } from "./guard";
import { managementApi, operatorApi } from "./management";
import { monitoringApi } from "./monitoring";
import { openApiDocument } from "./openapi";
import { JSON_ERRORS } from "./refusals";
import { withModels } from "./routes";

export type Handler = (request: Request, arrival: Arrival) => Response | Promise<Response>;

export function createApp(services: Services, parts: DaemonPart[]): Handler {
  const app = baseApp(services);
  const routes = withModels(
    app.routes,
    parts.flatMap(({ schemas }) => schemas ?? []),
  );
  clientApi(app.routes, services);
  app.useWording(PLAIN_ERRORS);
  managementApi(routes, services);
  monitoringApi(routes, services);
  routes.get("/api/v1/openapi.json", () => openApiDocument(routes, version, app.wordingOf), {
    access: "view",
    response: t.Object({}, { additionalProperties: true }),
    detail: { summary: "This document" },
  });
  app.useWording(JSON_ERRORS);
  for (const part of parts) {
    part.routes?.(routes);
    app.useWording(part.wording ?? JSON_ERRORS);
  }
  // For all that follow. Unlike a route's own `access`, this is checked before the route's `transform`.
  routes.guard({ access: "operate" });
  operatorApi(routes, services);
  for (const part of parts) part.operatorRoutes?.(routes);

  return (request, arrival) => {
    ARRIVALS.set(request, arrival);
    // To allow a Host as short as "pi", Elysia looks for the path from where "http://" would end.
    if (arrival.isSecure) Object.defineProperty(request, "url", { value: request.url.replace(/^https:/, "http:") });
    return routes.fetch(request);
  };
}
