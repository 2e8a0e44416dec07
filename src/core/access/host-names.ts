/** Tells the device's own names from one that a web page may have pointed at it (DNS rebinding). */
import ipaddr from "ipaddr.js";
import { unbracketed } from "../../platform/libc/target";

/** Nobody can register a name under these: RFC 6761, 6762 and 8375, and what routers use and ICANN has set aside. */
const LOCAL_DOMAINS = ["localhost", "local", "home.arpa", "internal", "lan", "home", "corp", "localdomain"];

/** What the device is called. */
export interface OwnNames {
  /** Each may start with "*.", as in a certificate. */
  names: string[];
  /** The DNS search domains of its network. */
  domains: string[];
}

/** The host of a Host header, without its port, brackets and final dot. */
export function hostOf(header: string): string {
  return unbracketed(header.toLowerCase().replace(/\.?(:\d*)?$/, ""));
}

export function isLocalName(host: string): boolean {
  return ipaddr.isValid(host) || !host.includes(".") || LOCAL_DOMAINS.some((domain) => host.endsWith(`.${domain}`));
}

export function isAmong(host: string, { names, domains }: OwnNames): boolean {
  const parent = host.slice(host.indexOf(".") + 1);
  const isNamed = names.some((name) => [host, `*.${parent}`].includes(hostOf(name)));
  // A search domain such as "com" would let anyone in.
  return isNamed || (parent.includes(".") && domains.some((domain) => hostOf(domain) === parent));
}
