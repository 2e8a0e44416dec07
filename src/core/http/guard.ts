/** What every route starts from: who is calling, and the `access` guard. */
import type { Elysia } from "elysia";
import { Refusal } from "../../platform/base/refusal";
import type { Endpoint } from "../../platform/libc/address";
import type { Credentials, Level } from "../access/access";
import { callerAddress } from "../net/listening";
import type { Services } from "../services";

const MAX_URL_LENGTH = 4096;
const FORWARDING_HEADER = /^(forwarded|via|x-forwarded-.*|x-real-ip|x-client-ip|true-client-ip|cf-connecting-ip)$/;

/** Apps in the field call these by any name, and they give no picture. */
const CLIENT_API_DESCRIPTIONS = ["/info", "/stream.sdp"];

const NEEDS: Record<Level, string | undefined> = {
  open: undefined,
  view: "Needs the view or admin token, if a view token is set.",
  operate: "Needs the admin token; with none set, a direct loopback caller.",
};

/** The server that a request has come by. One app serves several, so Elysia knows none. */
export interface Arrival {
  server: Bun.Server<unknown>;
  port: number;
  isSecure: boolean;
}

export const ARRIVALS = new WeakMap<Request, Arrival>();

/** What holds for a request whatever its method. */
export function requireAcceptable({ access }: Services, { url, method, headers }: Request): void {
  if (url.length > MAX_URL_LENGTH) {
    throw new Refusal("url_too_long", `the URL is longer than ${MAX_URL_LENGTH} characters`);
  }
  if (method === "GET" || method === "HEAD") return;
  access.requireOrigin(headers.get("origin") ?? undefined, headers.get("host") ?? undefined);
}

/** A browser names the page's origin in every request but a GET or HEAD to that same origin. */
function mayBeFromPage({ access }: Services, { method, headers }: Request, path: string): boolean {
  const origin = headers.get("origin");
  if (origin !== null) return !access.isListedOrigin(origin);
  return (method === "GET" || method === "HEAD") && !CLIENT_API_DESCRIPTIONS.includes(path);
}

/**
 * Each route names its `access`, which is checked before its input is validated, so a caller with no right to a route
 * learns nothing of it.
 */
export function guarded(app: Elysia, services: Services) {
  // Made out here, since a session keeps its credentials, and must not keep the request with them.
  const trustOf = (peer: Endpoint, port: number) => (): boolean => services.isTrustedConnection(peer, port);
  return app
    .derive(({ request, query, params, path }) => {
      requireAcceptable(services, request);
      const { server: listener, port = 0, isSecure = false } = ARRIVALS.get(request) ?? {};
      const peer = listener?.requestIP(request);
      if (!peer) throw new Refusal("bad_request", "the connection has closed");
      // Of a repeated parameter the first counts, where Elysia would take the last.
      const parameters = new URLSearchParams(request.url.match(/\?([^#]*)/)?.[1]);
      for (const name of parameters.keys()) query[name] = parameters.get(name) as string;
      // Elysia gives null for a part of the path with a broken escape.
      for (const name of Object.keys(params ?? {})) params[name] ??= "";
      const caller = callerAddress(peer.address);
      const { headers } = request;
      const host = headers.get("host") ?? undefined;
      const end = { address: caller, port: peer.port };
      const credentials: Credentials = {
        caller,
        authorization: headers.get("authorization") ?? undefined,
        queryToken: query.token,
        directHost: [...headers.keys()].some((name) => FORWARDING_HEADER.test(name)) ? undefined : host,
        pageHost: !isSecure && mayBeFromPage(services, request, path) ? host : undefined,
        isTrustedUser: trustOf(end, port),
      };
      return {
        caller,
        /** Use it in the place of `server`. */
        listener,
        isSecure,
        credentials,
        /** Both ends of the connection. Looking them up takes a while. */
        connection: () => services.findConnection(end, port),
      };
    })
    .onAfterHandle(({ responseValue, set }) => {
      // Bun would add this by itself, but not to an empty reply or the reply to HEAD.
      if (typeof responseValue === "string") set.headers["content-type"] ??= "text/plain; charset=utf-8";
    })
    .macro({
      access: (level: Level) => ({
        detail: { description: NEEDS[level] },
        transform({ credentials }) {
          services.access.require(level, credentials as Credentials);
        },
      }),
    });
}

export type GuardedApp = ReturnType<typeof guarded>;
