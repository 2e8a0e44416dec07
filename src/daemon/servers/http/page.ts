/** The web page's own files. */
import { type Route, text } from "./route";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' blob:",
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

export const PAGE: Route[] = FILES.map(([path, name, type]) => ({
  method: "GET",
  path,
  level: "open",
  async handle() {
    const response = text((await import("../../../web/files"))[name], 200, `${type}; charset=utf-8`);
    response.headers.set("Content-Security-Policy", POLICY);
    response.headers.set("Referrer-Policy", "same-origin");
    return response;
  },
}));
