import { networkInterfaces } from "node:os";

/** The directly attached networks, as CIDRs that name our own address. */
export function attachedNetworks(): string[] {
  return Object.values(networkInterfaces()).flatMap((addresses) => addresses?.flatMap(({ cidr }) => cidr ?? []) ?? []);
}
