import { Elysia } from "elysia";
import { log } from "../../../common/base/log";
import { listenOn } from "../listening";
import { CAMERA } from "./camera";
import { CLIENT_API } from "./client-api";
import { dispatch, errorResponse } from "./dispatch";
import { MANAGEMENT } from "./management";
import { PAGE } from "./page";
import type { Route, Services } from "./route";
import { WHEP } from "./whep";

const MAX_BODY_BYTES = 256 << 10;
/** Seconds. It has to outlast the slowest answer, a snapshot of a cold stream. */
const IDLE_TIMEOUT_S = 30;

export function serveHttp(services: Services): { close(): void } {
  const routes: Route[] = [...CLIENT_API, ...MANAGEMENT, CAMERA, ...WHEP, ...PAGE];
  routes.push({
    method: "GET",
    path: "/api/v1/openapi.json",
    level: "view",
    handle: async () => Response.json((await import("./openapi")).openApiDocument(routes, services.status().version)),
    doc: { summary: "This document", reply: "application/json" },
  });

  // With standardHostname, Elysia looks for the path past the end of a short Host such as "pi".
  const options = { nativeStaticResponse: false, systemRouter: false, handler: { standardHostname: false } };
  const app = new Elysia(options).onError(({ code, error, request }) => {
    // Without one the URL is a bare path, in which Elysia finds only the short routes of the client API.
    if (!request.headers.has("host")) return errorResponse(400, "bad_request", "send a Host header");
    if (code === "NOT_FOUND") return errorResponse(404, "not_found", "no such path; /api/v1/openapi.json lists them");
    log.error(`a request failed: ${error instanceof Error ? error.stack : error}`);
    return errorResponse(500, "internal", "the daemon failed; its log says more");
  });
  // Each path takes every method, since Elysia would answer a wrong one with 404.
  for (const [path, ofPath] of Map.groupBy(routes, (route) => route.path)) {
    app.all(
      path,
      ({ request, params, server }) =>
        dispatch(
          ofPath,
          { request, params: (params ?? {}) as Record<string, string>, peer: server?.requestIP(request) },
          services,
        ),
      { parse: "none" },
    );
  }

  const { port, bind } = services.hub.config.api;
  listenOn({ section: "api", port, bind }, (hostname) =>
    // With reusePort, a second daemon would silently take half of the requests.
    app.listen({
      hostname,
      port,
      reusePort: false,
      maxRequestBodySize: MAX_BODY_BYTES,
      idleTimeout: IDLE_TIMEOUT_S,
      development: false,
    }),
  );
  return { close: () => void app.server?.stop(true) };
}
