import { expect, test } from "bun:test";
import { startDaemon, X264 } from "../support/daemon";
import { freePort, otherHost, shell } from "../support/network";
import { decoded, gstreamer, NOISE } from "../support/players";
import { must, until } from "../support/processes";
import { afterGaps, firstFrame, gapsIn, receiver } from "../support/receiver";

const BUSY = `${NOISE} ! ${X264} bitrate=4000 key-int-max=15 ! rtph264pay`;

async function withSteadyViewer() {
  const daemon = await startDaemon({ main: { pipeline: BUSY } });
  const steady = await receiver();
  await daemon.join(steady.port);
  return { daemon, steady };
}

/** Asks from that machine, at one of our addresses. */
function joinFrom(host, daemon, port, address = host.gateway) {
  return must(host.inside(["curl", "-sf", "-X", "POST", `http://${address}:${daemon.port}/start?port=${port}`]));
}

test("viewers that vanish or have no open port cost another nothing, and one that returns gets a picture", async () => {
  const { daemon, steady } = await withSteadyViewer();
  const host = await otherHost();
  const away = await receiver({ host });
  await joinFrom(host, daemon, away.port);
  await away.more();
  for (const port of [freePort(), freePort()]) await daemon.join(port, `&client=${host.address}`);
  await daemon.join(freePort());
  await host.shell("ip link set eth0 arp off");
  await shell(`ip neighbour flush dev ${host.link}`);
  await steady.moreFrames(120);
  const before = away.packets.length;
  await host.shell("ip link set eth0 arp on");
  await until(() => away.packets.slice(before).some(({ nals }) => nals.includes(5)), "a key frame");
  expect(gapsIn(steady.packets)).toEqual([]);
  expect((await daemon.sessions())[0].dropped_frames).toBe(0);
});

test("a viewer behind a slow link skips whole frames, resumes at key frames, and is counted", async () => {
  const { daemon, steady } = await withSteadyViewer();
  const host = await otherHost();
  await shell(`tc qdisc add dev ${host.link} root tbf rate 2mbit burst 16k limit 20m`);
  const slow = await receiver({ host });
  await joinFrom(host, daemon, slow.port);
  await until(() => afterGaps(slow.packets.slice(0, -60)).length >= 2, "two skips", 30_000);
  const packets = slow.packets.slice();
  for (const rest of afterGaps(packets).slice(0, 2)) {
    expect(firstFrame(rest)).toEqual([7, 8, 5]);
    expect(packets[packets.length - rest.length - 1].marker).toBe(true);
  }
  expect(gapsIn(steady.packets)).toEqual([]);
  expect((await daemon.sessions()).map(({ dropped_frames }) => dropped_frames > 0)).toEqual([false, true]);
});

test("full-size packets cross a 1280-byte MTU", async () => {
  const { daemon, steady } = await withSteadyViewer();
  const host = await otherHost({ mtu: 1280 });
  const narrow = await receiver({ host });
  await joinFrom(host, daemon, narrow.port);
  await narrow.moreFrames(30);
  expect(narrow.packets.some(({ size }) => size === 1400)).toBe(true);
  expect([narrow, steady].flatMap(({ packets }) => gapsIn(packets))).toEqual([]);
});

test.each([1400, 60_000])("players decode UDP and RTSP over UDP across a 1280-byte MTU, with mtu=%d", async (mtu) => {
  const daemon = await startDaemon({ main: { pipeline: `${BUSY} mtu=${mtu}` } });
  const host = await otherHost({ mtu: 1280 });
  const port = freePort();
  const caps = (await daemon.get("/info")).body.trim();
  const ending = decoded("video").split(" ");
  const sources = [
    ["udpsrc", `port=${port}`, `caps=${caps}`],
    ["rtspsrc", `location=rtsp://${host.gateway}:${daemon.rtspPort}/stream`, "protocols=udp", "latency=50"],
  ];
  const players = sources.map((source) => gstreamer([...source, "!", ...ending], host.inside));
  await joinFrom(host, daemon, port);
  await Promise.all(players.map((player) => player.decodes(20)));
  expect((await daemon.sessions()).map(({ target }) => target.split(":")[0])).toEqual([host.address, host.address]);
});

test("packets leave from the address that was called, and go on when that address is lost", async () => {
  const daemon = await startDaemon();
  const one = await otherHost();
  const two = await otherHost();
  const alias = one.gateway.replace(/1$/, "9");
  await shell(`ip address add ${alias}/24 dev ${one.link}`);
  const viewers = [];
  for (const [host, called] of [
    [one, one.gateway],
    [one, alias],
    [one, two.gateway],
    [two, two.gateway],
  ]) {
    const viewer = await receiver({ host });
    await joinFrom(host, daemon, viewer.port, called);
    await viewer.more();
    expect([...new Set(viewer.packets.map(({ from }) => from))]).toEqual([called]);
    viewers.push(viewer);
  }
  await shell(`ip address delete ${alias}/24 dev ${one.link}`);
  await until(() => viewers[1].packets.at(-1).from === one.gateway, "packets from the remaining address");
});

test("a live viewer gets no packet twice when our address is gone for 300 ms", async () => {
  const daemon = await startDaemon();
  const host = await otherHost();
  const viewer = await receiver({ host });
  await joinFrom(host, daemon, viewer.port);
  await viewer.moreFrames(60);
  // A route that leads nowhere, so that the default one does not take over.
  await shell(`ip route replace unreachable 10.77.0.0/16
    ip address delete ${host.gateway}/24 dev ${host.link}; sleep 0.3; ip address add ${host.gateway}/24 dev ${host.link}`);
  await viewer.moreFrames(30);
  const sequences = viewer.packets.map(({ sequence }) => sequence);
  expect(new Set(sequences).size).toBe(sequences.length);
  // On a busy machine the outage can outlast what a viewer may lag, and it then goes on from a key frame.
  for (const rest of afterGaps(viewer.packets)) expect(firstFrame(rest)).toEqual([7, 8, 5]);
});

test.each(["native", "gst-launch"])(
  "the %s engine sends to unicast and multicast destinations unasked",
  async (engine) => {
    const chosen = await otherHost();
    const other = await otherHost();
    const group = "239.255.77.1";
    const port = freePort();
    const member = await receiver({ host: chosen, port, group });
    const outsider = await receiver({ host: other, port, group });
    const unicast = await receiver({ host: other });
    const destinations = `${group}:${port}, ${other.address}:${unicast.port}`;
    const daemon = await startDaemon({
      main: { engine, destinations, multicast_interface: chosen.link, keepalive: 0.1 },
    });
    await Promise.all([member.moreFrames(45), unicast.moreFrames(45)]);
    expect([member, unicast].flatMap(({ packets }) => gapsIn(packets))).toEqual([]);
    expect(outsider.packets).toEqual([]);
    expect(await daemon.stream()).toMatchObject({ state: "playing", clients: 0 });
  },
);

test("multicast has the configured TTL", async () => {
  const host = await otherHost();
  const group = "239.255.77.2";
  const port = freePort();
  await host.shell(`nft add table ip only; nft 'add chain ip only in { type filter hook input priority 0; }'
    nft add rule ip only in udp dport ${port} ip ttl != 7 drop`);
  const member = await receiver({ host, port, group });
  await startDaemon({ main: { destinations: `${group}:${port}`, multicast_interface: host.link, multicast_ttl: 7 } });
  await member.more();
  expect(firstFrame(member.packets)).toEqual([7, 8, 5]);
});
