import type { AnyElysia } from "elysia";
import type { Services } from "../context";
import { createApp } from "./app";
import { ARRIVALS } from "./guard";

export type Handler = (
  request: Request,
  server: Bun.Server<unknown>,
  isSecure: boolean,
) => Response | Promise<Response>;

/** Many devices are asked for nothing but the client API, so the other routes are loaded when the first is called. */
export function createHandler(services: Services): Handler {
  let app: AnyElysia = createApp(services).routes;
  const clientPaths = new Set(app.routes.map(({ path }) => path));
  let loading: Promise<void> | undefined;
  let isFull = false;
  return (request, server, isSecure) => {
    ARRIVALS.set(request, { server, isSecure });
    // To allow a Host as short as "pi", Elysia looks for the path from where "http://" would end.
    if (isSecure) Object.defineProperty(request, "url", { value: request.url.replace(/^https:/, "http:") });
    if (isFull || clientPaths.has(URL.parse(request.url)?.pathname ?? "")) return app.fetch(request);
    loading ??= Promise.all([import("./full-app"), services.withRecordings()]).then(([{ createFullApp }, all]) => {
      app = createFullApp(all);
      isFull = true;
    });
    return loading.then(() => app.fetch(request));
  };
}
