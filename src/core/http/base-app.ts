/** An Elysia app with no routes yet: what holds for every reply, and how a failure is answered. */
import { type AnyElysia, Elysia, type InternalRoute, NotFoundError, ParseError, ValidationError } from "elysia";
import { UserError } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Services } from "../services";
import { type GuardedApp, guarded, requireAcceptable } from "./guard";
import { UnreadableBody } from "./inputs";
import { type Failure, JSON_ERRORS, STATUS, type Wording } from "./refusals";

function routesAt({ routes }: AnyElysia, path: string): InternalRoute[] {
  const given = path.replace(/(.)\/$/, "$1").split("/");
  const fits = (pattern: string[]): boolean =>
    pattern.length === given.length &&
    pattern.every((part, index) => (part.startsWith(":") ? given[index] !== "" : part === given[index]));
  return routes.filter((route) => fits(route.path.split("/")));
}

function isPreflight({ method, headers }: Request): boolean {
  return method === "OPTIONS" && headers.has("access-control-request-method");
}

function failureOf(error: unknown): Failure {
  if (error instanceof Refusal || error instanceof UserError) {
    const { reason, message } = Refusal.from(error);
    const detail = error instanceof UnreadableBody ? error.detail : undefined;
    return { status: STATUS[reason], code: reason, message, detail };
  }
  if (error instanceof ParseError) return failureOf(new Refusal("bad_request", "the body did not arrive whole"));
  if (error instanceof ValidationError && error.type !== "response") {
    const { path = "", message = "", schema, value } = error.valueError ?? {};
    // Elysia would hand a schema's own wording the whole input, rather than the part that is wrong.
    const own = schema?.error as string | ((fault: { value: unknown }) => string) | undefined;
    const words = (typeof own === "function" ? own({ value }) : own) ?? `${error.type}${path}: ${message}`;
    return failureOf(new Refusal("bad_request", words));
  }
  log.error(`a request failed: ${error instanceof Error ? error.stack : error}`);
  return { status: 500, code: "internal", message: "the daemon failed; its log says more" };
}

export interface BaseApp {
  routes: GuardedApp;
  /** For the routes that have been added since the last call. */
  useWording(wording: Wording): void;
  wordingOf(path: string): Wording;
}

export function baseApp(services: Services): BaseApp {
  const wordings = new Map<string | undefined, Wording>();
  const wordingOf = (path: string): Wording => wordings.get(routesAt(app, path)[0]?.path) ?? JSON_ERRORS;

  /** Elysia has one answer for a wrong path and a wrong method. This gives a preflight's reply, or throws. */
  const answerUnrouted = (request: Request, path: string, headers: Record<string, unknown>): Response => {
    // Without one the URL is a bare path, in which Elysia finds only the short routes of the client API.
    if (!request.headers.has("host")) throw new Refusal("bad_request", "send a Host header");
    const allow = routesAt(app, path)
      .map(({ method }) => method)
      .join(", ");
    if (!allow) throw new Refusal("not_found", "no such path; /api/v1/openapi.json lists them");
    requireAcceptable(services, request);
    if (isPreflight(request)) {
      headers["access-control-allow-methods"] = allow;
      headers["access-control-allow-headers"] = "Authorization, Content-Type, If-Match, Range";
      return new Response(null, { status: 204 });
    }
    headers.allow = allow;
    throw new Refusal("method_not_allowed", `use ${allow}`);
  };

  const refuse = (error: unknown, { method }: Request, path: string, headers: Record<string, unknown>): Response => {
    const failure = failureOf(error);
    log.debug(`${method} ${path.slice(0, 200)} refused: ${failure.message}`);
    // Bearer, since a browser answers a Basic challenge with a dialogue of its own.
    if (failure.status === 401) headers["www-authenticate"] = 'Bearer realm="ros3d-stream"';
    if (failure.status === 429) headers["retry-after"] = "1";
    delete headers["content-type"];
    return wordingOf(path).respond(failure);
  };

  const app = new Elysia({
    nativeStaticResponse: false,
    systemRouter: false,
    // Otherwise Elysia looks for the path past the end of a short Host such as "pi".
    handler: { standardHostname: false },
  });
  app
    .onRequest(({ request, set: { headers } }) => {
      const origin = request.headers.get("origin");
      headers["cache-control"] = "no-store";
      headers["x-content-type-options"] = "nosniff";
      if (origin && services.access.isListedOrigin(origin)) {
        headers["access-control-allow-origin"] = origin;
        headers["access-control-expose-headers"] =
          "Location, Link, RTCP-Ports, ETag, Accept-Patch, Accept-Post, Content-Range, Capture-Time, Footage-Gaps, Footage-Warning, Session-Id, Device-Time";
        headers.vary = "Origin";
      }
      // A preflight carries no token, so it must not reach a route's own OPTIONS.
      if (isPreflight(request)) throw new NotFoundError();
    })
    .onError(({ code, error, request, path, set }) => {
      let response: Response;
      try {
        if (code !== "NOT_FOUND") throw error;
        response = answerUnrouted(request, path, set.headers);
      } catch (thrown) {
        response = refuse(thrown, request, path, set.headers);
      }
      set.status = response.status;
      return response;
    });

  const routes = guarded(app, services);
  const useWording = (wording: Wording): void => {
    for (const { path } of app.routes) if (!wordings.has(path)) wordings.set(path, wording);
  };
  return { routes, useWording, wordingOf };
}
