import { networkInterfaces } from "node:os";
import { systemText } from "../base/system-text";

/** The directly attached networks, as CIDRs that name our own address. */
export function attachedNetworks(): string[] {
  return Object.values(networkInterfaces()).flatMap((addresses) => addresses?.flatMap(({ cidr }) => cidr ?? []) ?? []);
}

/** It changes with the device's addresses, and with its IPv4 routes. */
export function networkFingerprint(): string {
  return `${attachedNetworks()} ${systemText("/proc/net/route")}`;
}

/** Those under which this network's router or administrator names its machines; see resolv.conf(5). */
export function searchDomains(): string[] {
  const lines = systemText("/etc/resolv.conf").match(/^(search|domain)\s.*/gm) ?? [];
  return lines.flatMap((line) => line.trim().split(/\s+/).slice(1));
}
