/** Avahi's static service file, as avahi.service(5) describes it. */
import { readFileSync, statSync } from "node:fs";
import { instanceLabel, type Offer } from "./service";

export const AVAHI_FILE = "/etc/avahi/services/ros3d-stream.service";
/** Where the file waits, unread by Avahi, until a running daemon has given up its name. Avahi would number it "#2". */
export const PENDING_AVAHI_FILE = `${AVAHI_FILE}.pending`;
/** How often a daemon looks at the interfaces, at Avahi and at these files. It is the only timer of an idle announcer. */
export const REFRESH_INTERVAL_MS = 5000;
/** One look, and the time that a goodbye takes. */
export const HANDOVER_MS = REFRESH_INTERVAL_MS + 2000;

function element(tag: string, text: string | number): string {
  const escaped = String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return `<${tag}>${escaped}</${tag}>`;
}

export function avahiFile(name: string, offers: Offer[], comment: string): string {
  const services = offers.flatMap(({ type, port, txt }) => [
    "<service>",
    ...[element("type", type), element("port", port), ...txt.map((pair) => element("txt-record", pair))].map(
      (line) => `  ${line}`,
    ),
    "</service>",
  ]);
  return [
    '<?xml version="1.0" encoding="UTF-8" standalone="no"?>',
    '<!DOCTYPE service-group SYSTEM "avahi-service.dtd">',
    `<!-- ${comment} -->`,
    "<service-group>",
    ...[element("name", instanceLabel(name)), ...services].map((line) => `  ${line}`),
    "</service-group>",
    "",
  ].join("\n");
}

function covers(file: string, port: number, maxAgeMs = Infinity): boolean {
  try {
    const isFresh = Math.abs(Date.now() - statSync(file).mtimeMs) < maxAgeMs;
    return isFresh && readFileSync(file, "utf8").includes(element("port", port));
  } catch {
    return false;
  }
}

export function staticFileCovers(port: number): boolean {
  return covers(AVAHI_FILE, port);
}

/** One that an interrupted install has left behind does not count. */
export function pendingFileCovers(port: number): boolean {
  return covers(PENDING_AVAHI_FILE, port, 2 * HANDOVER_MS);
}
