/** Bad links to another host. */
import { otherHost, shell } from "./network";

/** Otherwise a run of packets crosses the link as one, and is dropped as one. */
const unsegmented = (link) => `ip link set ${link} gso_max_segs 1`;

/** Drops this share of the UDP packets on their way to the host. */
export async function loseAtRandom(host, percent) {
  await shell(unsegmented(host.link));
  await host.shell(`nft add table inet radio; nft add chain inet radio in '{ type filter hook input priority 0; }'
    nft add rule inet radio in iifname eth0 meta l4proto udp numgen random mod 100 '<' ${percent} drop`);
}

/** Narrows the way to the host, with a queue of this many seconds before it. Returns the function that ends this. */
export async function throttle({ link, shapeIn = shell }, kilobits, seconds = 10) {
  await shapeIn(
    `${unsegmented(link)}; tc qdisc replace dev ${link} root tbf rate ${kilobits}kbit burst 4k latency ${1000 * seconds}ms`,
  );
  return () => shapeIn(`tc qdisc delete dev ${link} root`);
}

/** As `otherHost`, but behind a router, so that `throttle` makes a queue which the device cannot see. */
export async function hostBehindRouter() {
  const router = await otherHost();
  const host = await otherHost();
  const network = host.address.replace(/\d+$/, "0/24");
  await shell(
    `ip link set ${host.link} netns ${router.pid}; ip route add ${network} via ${router.address}; ${unsegmented(router.link)}`,
  );
  await router.shell(`ip address add ${host.gateway}/24 dev ${host.link}; ip link set ${host.link} up
    echo 1 > /proc/sys/net/ipv4/ip_forward`);
  return { ...host, gateway: router.gateway, shapeIn: router.shell };
}
