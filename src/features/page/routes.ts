/** The web page's own files. */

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
  ["/", "html", "text/html"],
  ["/page.js", "script", "text/javascript"],
  ["/player.js", "player", "text/javascript"],
  ["/page.css", "style", "text/css"],
  ["/icon.svg", "icon", "image/svg+xml"],
] as const;

/** What a policy can name. A URL's host may also hold a semicolon or a comma, which would end the directive. */
const PLAIN_ORIGIN = /^https?:\/\/[\w.:[\]-]+$/;

export function pageFiles(routes: Routes, services: Services): void {
  /** An embed page has only a picture, so a page that frames it can have nobody click a control. */
  const ancestorsFor = ({ url }: Request): string => {
    // Read as the page itself reads it.
    const query = new URLSearchParams(url.match(/\?([^#]*)/)?.[1]);
    const origins = query.get("embed") === "1" ? services.config().api.allow_origins : [];
    return origins.filter((origin) => PLAIN_ORIGIN.test(origin)).join(" ") || "'none'";
  };
  for (const [path, name, type] of FILES) {
    const respond = async ({ request }: { request: Request }): Promise<Response> => {
      const headers = {
        "Content-Type": `${type}; charset=utf-8`,
        "Content-Security-Policy": `${POLICY}; frame-ancestors ${ancestorsFor(request)}`,
        "Referrer-Policy": "same-origin",
      };
      return new Response((await import("../../web/files"))[name], { headers });
    };
    routes.get(path, respond, { access: "open", detail: { hide: true } });
  }
}
