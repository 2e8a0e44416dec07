/** IP socket addresses, between text and `struct sockaddr`. */
import { readdirSync } from "node:fs";
import { C, LAYOUT } from "./abi";
import { cString, libc, SystemError } from "./libc";

const IN = LAYOUT["struct sockaddr_in"];
const IN6 = LAYOUT["struct sockaddr_in6"];

export interface Endpoint {
  /** IPv4 is never in its mapped form. A link-local IPv6 address ends in `%zone`. */
  address: string;
  port: number;
}

export function familyOf(address: string): number {
  return address.includes(":") ? C.AF_INET6 : C.AF_INET;
}

export function anyAddress(like: string): string {
  return familyOf(like) === C.AF_INET6 ? "::" : "0.0.0.0";
}

export function interfaceIndex(name: string): number {
  return /^\d+$/.test(name) ? Number(name) : libc.if_nametoindex(cString(name));
}

export function addressBytes(address: string): Buffer {
  const bytes = Buffer.alloc(familyOf(address) === C.AF_INET6 ? 16 : 4);
  if (libc.inet_pton(familyOf(address), cString(address), bytes) !== 1) throw new SystemError(address, C.EINVAL);
  return bytes;
}

export function toSockaddr(address: string, port: number): Buffer {
  const [host = "", zone] = address.split("%");
  const family = familyOf(host);
  const sockaddr = Buffer.alloc(family === C.AF_INET6 ? IN6.sizeof : IN.sizeof);
  sockaddr.writeUInt16LE(family, IN.sin_family);
  sockaddr.writeUInt16BE(port, IN.sin_port);
  sockaddr.set(addressBytes(host), family === C.AF_INET6 ? IN6.sin6_addr : IN.sin_addr);
  if (zone) sockaddr.writeUInt32LE(interfaceIndex(zone), IN6.sin6_scope_id);
  return sockaddr;
}

const sockaddr = Buffer.alloc(128);
const sockaddrLength = new Uint32Array(1);

/** Fills `sockaddr` with one end of an IP socket, and returns its port. */
function readEnd(call: typeof libc.getsockname, descriptor: number): number | undefined {
  sockaddrLength[0] = sockaddr.length;
  if (call(descriptor, sockaddr, sockaddrLength) !== 0) return undefined;
  const family = sockaddr.readUInt16LE(IN.sin_family);
  return family === C.AF_INET || family === C.AF_INET6 ? sockaddr.readUInt16BE(IN.sin_port) : undefined;
}

/** A dual-stack socket reports IPv4 as `::ffff:a.b.c.d`. */
export function unmapped(address: string): string {
  return address.replace(/^::ffff:(?=.*\.)/i, "");
}

/** The address in the form in which that socket sends to it. */
export function mappedFor({ hostname }: { hostname: string }, address: string): string {
  return hostname.includes(":") && !address.includes(":") ? `::ffff:${address}` : address;
}

function addressInSockaddr(): string {
  const family = sockaddr.readUInt16LE(IN.sin_family);
  const text = Buffer.alloc(64);
  libc.inet_ntop(family, sockaddr.subarray(family === C.AF_INET6 ? IN6.sin6_addr : IN.sin_addr), text, text.length);
  const address = unmapped(text.toString("ascii", 0, text.indexOf(0)));
  const zone = family === C.AF_INET6 ? sockaddr.readUInt32LE(IN6.sin6_scope_id) : 0;
  return zone ? `${address}%${zone}` : address;
}

export function localPort(descriptor: number): number {
  return readEnd(libc.getsockname, descriptor) ?? 0;
}

export function peerOf(descriptor: number): Endpoint | undefined {
  const port = readEnd(libc.getpeername, descriptor);
  return port === undefined ? undefined : { address: addressInSockaddr(), port };
}

interface Connection {
  local: string;
  peer: string;
  descriptor: number;
}

/**
 * Both addresses of the connection that `peer` has made to our `port`. Bun's servers tell neither which of our
 * addresses was called nor a link-local caller's zone, so the connection is looked up among our descriptors.
 */
export function findConnection(peer: Endpoint, port: number): Connection | undefined {
  const search = (descriptors: number[]): Connection | undefined => {
    for (const descriptor of descriptors) {
      if (readEnd(libc.getpeername, descriptor) !== peer.port) continue;
      const found = addressInSockaddr();
      if (found.split("%")[0] !== peer.address || readEnd(libc.getsockname, descriptor) !== port) continue;
      lastFound = descriptor;
      return { local: addressInSockaddr(), peer: found, descriptor };
    }
    return undefined;
  };
  try {
    // The kernel gives out the lowest free number, so connections that come together lie close together.
    const nearby = Array.from({ length: 2 * NEARBY }, (_, step) => lastFound + (step % 2 ? step + 1 : -step) / 2);
    return search([lastFound]) ?? search(nearby) ?? search(readdirSync("/proc/self/fd").map(Number).reverse());
  } catch {
    // No descriptor was left to read the folder with.
    return undefined;
  }
}

const NEARBY = 128;
let lastFound = -1;
