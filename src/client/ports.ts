/** This machine's UDP ports, read from the kernel's tables: trying to bind one could take it from the player. */
import { existsSync, readFileSync } from "node:fs";
import { UserError } from "../platform/base/errors";

const IPV6_TABLE = "/proc/net/udp6";
/** Just below the ports that the kernel hands out by itself. */
const FREE_RANGE = { first: 30_000, pairs: 1300 };

/** The address that receives from a device of either family. */
export function anyAddress(): string {
  return existsSync(IPV6_TABLE) ? "::" : "0.0.0.0";
}

export function boundPorts(): Set<number> {
  const tables = ["/proc/net/udp", IPV6_TABLE].filter(existsSync).map((path) => readFileSync(path, "latin1"));
  const rows = tables.join("").matchAll(/^ *\d+: [0-9A-F]+:([0-9A-F]{4})/gm);
  return new Set([...rows].map(([, port = ""]) => Number.parseInt(port, 16)));
}

export function trackPorts(first: number, tracks: number): number[] {
  return Array.from({ length: tracks }, (_, index) => first + 2 * index);
}

/** The port of the first track: `wanted` if it is free, or with none wanted, any that is. */
export function choosePort(wanted: number | undefined, tracks: number): number {
  const bound = boundPorts();
  if (wanted !== undefined) {
    const ports = trackPorts(wanted, tracks);
    const busy = ports.find((port) => bound.has(port));
    if (busy) throw new UserError(`UDP port ${busy} is in use: give another RECEIVE_PORT, or none to have one chosen`);
    if (ports.some((port) => port > 65535))
      throw new UserError(`${tracks} tracks do not fit above port ${wanted}: give a lower one`);
    return wanted;
  }
  // At random, so that players started together do not all choose the same.
  const offset = Math.floor(Math.random() * FREE_RANGE.pairs);
  for (let pair = 0; pair < FREE_RANGE.pairs; pair++) {
    const first = FREE_RANGE.first + 2 * ((offset + pair) % FREE_RANGE.pairs);
    if (trackPorts(first, tracks).every((port) => !bound.has(port) && !bound.has(port + 1))) return first;
  }
  throw new UserError("found no free UDP port: give a RECEIVE_PORT");
}
