/** The web page's own files. */
import type { Routes } from "./guard";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' blob:",
  "media-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const FILES = [
  ["/", "html", "text/html"],
  ["/page.js", "script", "text/javascript"],
  ["/page.css", "style", "text/css"],
  ["/icon.svg", "icon", "image/svg+xml"],
] as const;

export function pageFiles(routes: Routes): void {
  for (const [path, name, type] of FILES) {
    const headers = {
      "Content-Type": `${type}; charset=utf-8`,
      "Content-Security-Policy": POLICY,
      "Referrer-Policy": "same-origin",
    };
    routes.get(path, async () => new Response((await import("../../../web/files"))[name], { headers }), {
      access: "open",
      detail: { hide: true },
    });
  }
}
