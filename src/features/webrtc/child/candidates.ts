/** Our ICE candidates. The addon knows only its loopback port, so they take the place of its own. */
import { networkInterfaces } from "node:os";
import ipaddr from "ipaddr.js";
import { withTimeout } from "../../../platform/base/clock";
import type { Endpoint } from "../../../platform/libc/address";
import type { WebRtcSettings } from "./messages";
import type { SharedPort } from "./shared-port";

/** How long a STUN server may take. */
const GATHERING_WAIT_MS = 2000;
const STUN_PORT = 3478;
const MAX_HOST_CANDIDATES = 16;
/** RFC 8445, 5.1.2, with room above for the addresses that a viewer has reached us by. */
const PRIORITY = { host: 2_122_317_823, srflx: 1_686_109_951 };

function hostAddresses({ address: sole, hasIPv6 }: SharedPort): string[] {
  if (sole) return [sole];
  const all = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
  const usable = all.filter(
    ({ address, internal, family }) =>
      !internal && (family === "IPv4" || (hasIPv6 && ipaddr.parse(address).range() !== "linkLocal")),
  );
  return [...new Set(usable.map(({ address }) => address))].slice(0, MAX_HOST_CANDIDATES);
}

async function askServer(server: string, port: SharedPort): Promise<Endpoint | undefined> {
  const [, host = "", number] = server.match(/^stun:(?:\/\/)?\[?(.*?)\]?(?::(\d+))?$/i) ?? [];
  const found = await Bun.dns.lookup(host, { backend: "system" }).catch(() => []);
  const address = (found.find(({ family }) => family === 4) ?? found[0])?.address;
  return address ? port.mappedBy({ address, port: Number(number ?? STUN_PORT) }, GATHERING_WAIT_MS) : undefined;
}

/** As SDP lines. The first server that answers is enough. */
export async function gatherCandidates({ port, stunServers }: WebRtcSettings, shared: SharedPort): Promise<string> {
  const hosts = hostAddresses(shared);
  const lines = hosts.map(
    (address, index) => `${index + 1} 1 UDP ${PRIORITY.host - 256 * index} ${address} ${port} typ host`,
  );
  const answers = stunServers.map(async (server) => (await askServer(server, shared)) ?? Promise.reject());
  const mapped = await withTimeout(
    Promise.any(answers).catch(() => undefined),
    GATHERING_WAIT_MS,
  );
  if (mapped && !(mapped.port === port && hosts.includes(mapped.address))) {
    lines.push(
      `${lines.length + 1} 1 UDP ${PRIORITY.srflx} ${mapped.address} ${mapped.port} typ srflx raddr 0.0.0.0 rport 0`,
    );
  }
  return [...lines.map((line) => `a=candidate:${line}`), "a=end-of-candidates", ""].join("\r\n");
}

/** They belong in the section where the addon had its own, which carries the bundle. */
export function withCandidates(answer: string, candidates: string): string {
  const without = answer
    .replace(/^a=candidate:.*\r\n/gm, "")
    .replace(/^(m=\w+) [1-9]\d* /gm, "$1 9 ")
    .replace(/^c=.*/gm, "c=IN IP4 0.0.0.0");
  return without.replace("a=end-of-candidates\r\n", candidates);
}
