/** Avahi's static service file, as avahi.service(5) describes it. */
import { readFileSync } from "node:fs";
import { instanceLabel, type Offer } from "./service";

export const AVAHI_FILE = "/etc/avahi/services/ros3d-stream.service";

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

export function staticFileCovers(port: number): boolean {
  try {
    return readFileSync(AVAHI_FILE, "utf8").includes(element("port", port));
  } catch {
    return false;
  }
}
