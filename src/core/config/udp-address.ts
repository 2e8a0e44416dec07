/** The values of keys that name one end of a UDP link. */
import ipaddr from "ipaddr.js";
import { hostAndPort, unbracketed } from "../../platform/libc/target";
import { bindAddress, HOST_NAME, ipVersion, port, refuse } from "./values";

export interface UdpAddress {
  host: string;
  port: number;
}

export function addressText({ host, port }: UdpAddress): string {
  return hostAndPort({ address: host, port });
}

export const isOff = (text: string): boolean => /^(off|no|false|none|)$/i.test(text);
export const rangeOf = (host: string): string | undefined =>
  ipVersion(host) ? ipaddr.process(host).range() : undefined;

export function hostIn(text: string): string | undefined {
  const host = unbracketed(text);
  if (host.toLowerCase() === "localhost") return "127.0.0.1";
  return ipVersion(host) || HOST_NAME.test(host) ? host : undefined;
}

export function isOneMachine(host: string | undefined): host is string {
  return host !== undefined && !["unspecified", "multicast", "broadcast"].includes(rangeOf(host) ?? "");
}

/** Other tools write `udp:`, `udpin:` or `udpout://` in front. */
function split(text: string, direction: "in" | "out"): { host: string | undefined; port: string } {
  const bare = text.replace(new RegExp(`^udp(${direction})?:(//)?(?=.*:)`, "i"), "");
  const [, host, port = ""] = bare.match(/^(\[.+\]|[^:]*):(\d+)$/) ?? [];
  return { host, port };
}

/** `example` is the port that an error shows. */
export function peerAddress(text: string, example: number): UdpAddress | undefined {
  if (isOff(text)) return undefined;
  const parts = split(text, "out");
  const host = hostIn(parts.host ?? "");
  if (!isOneMachine(host))
    refuse(text, `one machine's host:port, such as 127.0.0.1:${example} or [fd00::20]:${example}`);
  return { host, port: port(parts.port) };
}

export function listenAddress(text: string, example: number): UdpAddress | undefined {
  if (isOff(text)) return undefined;
  const parts = split(text, "in");
  if (parts.host === undefined)
    refuse(text, `address:port, such as 127.0.0.1:${example}, or 0.0.0.0:${example} for every network`);
  return { host: bindAddress(parts.host) ?? "0.0.0.0", port: port(parts.port) };
}
