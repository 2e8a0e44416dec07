/** What every request goes through: bounds, the method, the origin, access, and the wording of a refusal. */
import type { ApiError } from "../../../common/api/types";
import { log } from "../../../common/base/log";
import { type Reason, Refusal } from "../../../common/base/refusal";
import type { Credentials } from "../../access/access";
import { callerAddress } from "../listening";
import type { Route, Services } from "./route";

const MAX_URL_LENGTH = 4096;
const FORWARDING_HEADER = /^(forwarded|via|x-forwarded-.*|x-real-ip|x-client-ip|true-client-ip|cf-connecting-ip)$/;

const STATUS: Record<Reason, number> = {
  bad_request: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  unplayable: 406,
  conflict: 409,
  too_many_attempts: 429,
  unsupported: 501,
  too_many_clients: 503,
  unavailable: 503,
};

export function errorResponse(status: number, code: string, message: string, route?: Route): Response {
  return (
    route?.refuse?.(status, { message }) ?? Response.json({ error: { code, message } } satisfies ApiError, { status })
  );
}

export interface Arrival {
  request: Request;
  params: Record<string, string>;
  peer: { address: string; port: number } | null | undefined;
}

/** Answers a request for the path that `routes` share. */
export async function dispatch(routes: Route[], arrival: Arrival, services: Services): Promise<Response> {
  const response = await answer(routes, arrival, services);
  const { headers } = response;
  const origin = arrival.request.headers.get("origin");
  if (!headers.has("Cache-Control")) headers.set("Cache-Control", "no-store");
  headers.set("X-Content-Type-Options", "nosniff");
  if (origin && services.access.isListedOrigin(origin)) {
    headers.set("Access-Control-Allow-Origin", origin);
    headers.set("Access-Control-Expose-Headers", "Location, Link, RTCP-Ports");
    headers.set("Vary", "Origin");
  }
  // Bearer, since a browser answers a Basic challenge with a dialogue of its own.
  if (response.status === 401) headers.set("WWW-Authenticate", 'Bearer realm="ros3d-stream"');
  if (response.status === 429) headers.set("Retry-After", "1");
  return response;
}

async function answer(routes: Route[], { request, params, peer }: Arrival, services: Services): Promise<Response> {
  const { access } = services;
  const header = (name: string): string | undefined => request.headers.get(name) ?? undefined;
  const method = request.method === "HEAD" ? "GET" : request.method;
  const route = routes.find((other) => other.method === method);
  const allow = routes.map((other) => other.method).join(", ");
  try {
    if (request.url.length > MAX_URL_LENGTH) {
      return errorResponse(414, "url_too_long", `the URL is longer than ${MAX_URL_LENGTH} characters`, routes[0]);
    }
    if (method !== "GET") access.requireOrigin(header("origin"), header("host"));
    if (method === "OPTIONS" && header("access-control-request-method")) {
      const headers = {
        "Access-Control-Allow-Methods": allow,
        "Access-Control-Allow-Headers": "Authorization, Content-Type",
      };
      return new Response(null, { status: 204, headers });
    }
    if (!route) {
      const response = errorResponse(405, "method_not_allowed", `use ${allow}`, routes[0]);
      response.headers.set("Allow", allow);
      return response;
    }
    if (!peer) throw new Refusal("bad_request", "the connection has closed");

    const caller = callerAddress(peer.address);
    const query = new URLSearchParams(request.url.match(/\?([^#]*)/)?.[1]);
    const forwarded = [...request.headers.keys()].some((name) => FORWARDING_HEADER.test(name));
    const credentials: Credentials = {
      caller,
      authorization: header("authorization"),
      queryToken: query.get("token") ?? undefined,
      directHost: forwarded ? undefined : header("host"),
    };
    access.require(route.level, credentials);
    const connection = () =>
      services.findConnection({ address: caller, port: peer.port }, services.hub.config.api.port);
    return await route.handle({ ...services, request, query, params, credentials, caller, connection });
  } catch (error) {
    const { reason, message } = Refusal.from(error);
    log.debug(`${request.method} ${routes[0]?.path} refused: ${message}`);
    return errorResponse(STATUS[reason], reason, message, routes[0]);
  }
}
