/** The web page's own files. */

import type { Credentials } from "../../core/access/access";
import { permissionsOf } from "../../core/http/management";
import type { Routes } from "../../core/http/routes";
import type { Services } from "../../core/services";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' blob:",
  "media-src 'self' blob:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const FILES = [
  ["/page.js", "script", "text/javascript"],
  ["/player.js", "player", "text/javascript"],
  ["/page.css", "style", "text/css"],
  ["/icon.svg", "icon", "image/svg+xml"],
] as const;

/** What a policy can name. A URL's host may also hold a semicolon or a comma, which would end the directive. */
const PLAIN_ORIGIN = /^https?:\/\/[\w.:[\]-]+$/;

const FOR_GOOD = "max-age=31536000, immutable";

const versionOf = (text: string): string => Bun.hash(text).toString(36);

function reply(text: string, type: string, { headers: asked }: Request, more: Record<string, string>): Response {
  const isZipped = /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(asked.get("accept-encoding") ?? "");
  const headers = {
    "Content-Type": `${type}; charset=utf-8`,
    ...(isZipped && { "Content-Encoding": "gzip" }),
    ...more,
  };
  return new Response(isZipped ? Bun.gzipSync(text) : text, { headers });
}

/** What the page would ask first, for a caller who may watch with no token. As JSON that cannot end its element. */
function firstAnswers(services: Services, credentials: Credentials): string {
  if (credentials.queryToken !== undefined || credentials.authorization !== undefined) return "null";
  const permissions = permissionsOf(services, credentials);
  if (permissions.view !== "yes") return "null";
  const status = services.status(permissions.operate === "yes" ? "operator" : "viewer");
  return JSON.stringify({ permissions, status }).replaceAll("<", "\\u003c");
}

export function pageFiles(routes: Routes, services: Services): void {
  const options = { access: "open", detail: { hide: true } } as const;
  const policyFor = ({ embed }: Record<string, string | undefined>): Record<string, string> => {
    // An embed page has only a picture, so a page that frames it can have nobody click a control.
    const origins = embed === "1" ? services.config().api.allow_origins : [];
    const ancestors = origins.filter((origin) => PLAIN_ORIGIN.test(origin)).join(" ") || "'none'";
    return { "Content-Security-Policy": `${POLICY}; frame-ancestors ${ancestors}`, "Referrer-Policy": "same-origin" };
  };
  routes.get(
    "/",
    async ({ request, query, credentials }) => {
      const files = await import("../../web/files");
      const html = files.html
        .replace('"page.js"', `"page.js?v=${versionOf(files.script)}"`)
        .replace('"page.css"', `"page.css?v=${versionOf(files.style)}"`)
        .replace(">null<", () => `>${firstAnswers(services, credentials)}<`);
      return reply(html, "text/html", request, policyFor(query));
    },
    options,
  );
  for (const [path, name, type] of FILES) {
    routes.get(
      path,
      async ({ request, query, set }) => {
        const text = (await import("../../web/files"))[name];
        const version = versionOf(text);
        const etag = `W/"${version}"`;
        const lifetime = query.v === version ? FOR_GOOD : "no-cache";
        Object.assign(set.headers, { etag, "cache-control": lifetime, vary: "Origin, Accept-Encoding" });
        const isKnown = request.headers.get("if-none-match")?.includes(etag);
        return isKnown ? new Response(null, { status: 304 }) : reply(text, type, request, policyFor({}));
      },
      options,
    );
  }
}
