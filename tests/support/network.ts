import { readlinkSync } from "node:fs";
import { afterTest } from "./cleanup";
import { must, run, start, until } from "./processes";

export function requireIsolation() {
  if (!process.env.ROS3D_ISOLATED) throw new Error("run this through scripts/isolated.sh, as npm test does");
}

let links = 0;

function addCable(link, pid, mtu) {
  return shell(`ip link add ${link} mtu ${mtu} type veth peer name eth0 mtu ${mtu} netns ${pid}`);
}

/**
 * Another machine: a network namespace joined to ours by a link of its own, which `addLink` makes.
 * We are `gateway` on `link`, and it is `address` on eth0. `inside(command)` is that command, run there.
 */
export async function otherHost({ mtu = 1500, addLink = addCable } = {}) {
  requireIsolation();
  const number = (links++ % 250) + 1;
  const holder = start(["unshare", "--net", "sleep", "infinity"]);
  await until(() => readlinkSync(`/proc/${holder.pid}/ns/net`) !== readlinkSync("/proc/self/ns/net"), "a namespace");
  const inside = (command) => ["nsenter", "--target", String(holder.pid), "--net", ...command];
  const link = `host${number}`;
  const gateway = `10.77.${number}.1`;
  const address = `10.77.${number}.2`;
  await addLink(link, holder.pid, mtu);
  await shell(`ip address add ${gateway}/24 dev ${link}; ip link set ${link} up`);
  afterTest(() => run(["ip", "link", "delete", link]));
  const shellInside = (script) => must(inside(["sh", "-ec", script]));
  await shellInside(`ip link set lo up; ip address add ${address}/24 dev eth0; ip link set eth0 up
    ip route add default via ${gateway}`);
  await until(async () => (await shell(`ip link show ${link}`)).match(/state (UP|UNKNOWN)/), "the link");
  return { link, gateway, address, inside, shell: shellInside, pid: holder.pid };
}

export function shell(script) {
  return must(["sh", "-ec", script]);
}

/** Drops the media from a port that `rule` matches, here or in a host's shell. Returns the function that ends this. */
export async function dropFrom(port, rule, where = shell) {
  await where(`nft add table inet lossy; nft 'add chain inet lossy in { type filter hook input priority 0; }'
    nft add rule inet lossy in udp sport ${port} udp length gt 500 ${rule} drop`);
  afterTest(() => where("nft delete table inet lossy"));
  return () => where("nft flush table inet lossy");
}

/** Browsers refuse port 10080. */
const FIRST_PORT = 10_096;
let nextPort = FIRST_PORT;

/** An even port below the ephemeral range, with room above it for eight tracks. */
export function freePort() {
  nextPort = nextPort >= 30_000 ? FIRST_PORT : nextPort + 16;
  return nextPort;
}

/** Has our namespace drop all UDP, as a strict firewall does, until the test ends or the result is called. */
export async function dropUdp(match = "") {
  requireIsolation();
  await shell(`nft add table inet no_udp
    nft add chain inet no_udp input '{ type filter hook input priority 0; }'
    nft add rule inet no_udp input meta l4proto udp ${match} drop`);
  const allow = () => run(["nft", "delete", "table", "inet", "no_udp"]);
  afterTest(allow);
  return allow;
}
