import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest } from "../support/cleanup";
import { startDaemon, X264 } from "../support/daemon";
import { loseAtRandom } from "../support/links";
import { otherHost } from "../support/network";
import { ffmpeg, NOISE, rtspsrc } from "../support/players";
import { BINARY, ROOT, start, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { rtspClient } from "../support/rtsp";
import { killFamily } from "../support/usage";
import { chromiumAt, watch } from "../support/whep-viewer";

const pipeline = `${NOISE} ! ${X264} bitrate=1500 key-int-max=300 ! rtph264pay`;

/** Waits until the only viewer has had many resends, and reports that hardly any loss is left. */
function isRepaired(daemon) {
  let session;
  const check = async () => {
    [session] = await daemon.sessions();
    const { resent_packets, packets_lost, loss, round_trip_ms } = session ?? {};
    return resent_packets > 60 && loss > 0.02 && packets_lost < resent_packets / 4 && round_trip_ms !== null && session;
  };
  return until(check, () => `repair: ${JSON.stringify(session)}`, 40_000);
}

function documentedLine(daemon, host) {
  const [, script] = readFileSync(join(ROOT, "docs/guides/receivers.md"), "utf8").match(/```sh\n(rtcp=.*?)```/s);
  const local = script.replaceAll("localhost:9918", `localhost:${daemon.port}`).replaceAll("localhost", host.gateway);
  return ["sh", "-c", local.replace("autovideosink", "fakesink")];
}

test.each([
  [
    "a stock rtspsrc",
    ({ rtspPort }, { gateway }) =>
      `gst-launch-1.0 rtspsrc location=rtsp://${gateway}:${rtspPort}/stream latency=500 ! fakesink`.split(" "),
  ],
  ["the documented GStreamer line", documentedLine],
  ["play", ({ port }, { gateway }) => [BINARY, "play", `${gateway}:${port}`, "--sink", "fakesink"]],
])(
  "%s has its lost packets sent again",
  async (_, command) => {
    const daemon = await startDaemon({ main: { pipeline } });
    const host = await otherHost();
    await loseAtRandom(host, 8);
    const player = start(host.inside(command(daemon, host)));
    afterTest(() => killFamily(player.pid));
    expect(await isRepaired(daemon)).toMatchObject({ rendition: "main" });
  },
  60_000,
);

test("a browser at 8% loss is repaired, and lowers neither its rendition nor everyone's bitrate", async () => {
  const daemon = await startDaemon({
    main: { pipeline, adaptive_bitrate: "300-1500" },
    "rendition.low": { height: 120 },
  });
  const host = await otherHost();
  const tab = await chromiumAt(`http://${host.gateway}:${daemon.port}`, host);
  const viewer = await watch(tab, "stream?rendition=auto");
  await viewer.sees();
  await loseAtRandom(host, 8);
  const { number } = await isRepaired(daemon);
  await viewer.sees(60);
  const metrics = (await daemon.get("/metrics")).body;
  expect(metrics).toContain(
    `ros3d_viewer_info{stream="stream",viewer="${number}",protocol="webrtc",rendition="main",auto="true"} 1`,
  );
  expect(metrics).toMatch(/^ros3d_viewer_resent_packets_total\{.*\} \d{2,}$/m);
  expect(metrics).toMatch(/^ros3d_viewer_round_trip_seconds\{/m);
  await viewer.leave();
  const fixed = await watch(tab);
  await fixed.sees(150);
  expect((await daemon.get("/api/v1/streams/stream/controls")).body.controls[0].value).toBeGreaterThan(1000);
}, 90_000);

test("only a client that is known to use it is offered retransmission, unless the config says all or none", async () => {
  const daemon = await startDaemon();
  const profiles = async () => {
    const client = await rtspClient(daemon);
    const agents = ["GStreamer/1.22.0", "LIVE555 Streaming Media v2024", "Lavf59.27.100", undefined];
    const described = [];
    for (const agent of agents)
      described.push((await client.request("DESCRIBE", daemon.rtspUrl, { "User-Agent": agent })).body);
    return described.map((sdp) => `${sdp.match(/RTP\/\w+/)[0]}${/rtx|rtcp-fb|b=/.test(sdp) ? "+" : ""}`).join(" ");
  };
  expect(await profiles()).toBe("RTP/AVPF+ RTP/AVP RTP/AVP RTP/AVP");
  await daemon.reload({ rtsp: { retransmission: "off" } });
  expect(await profiles()).toBe("RTP/AVP RTP/AVP RTP/AVP RTP/AVP");
  await daemon.reload({ rtsp: { retransmission: "on" } });
  expect(await profiles()).toBe("RTP/AVPF+ RTP/AVPF+ RTP/AVPF+ RTP/AVPF+");
  const players = ["udp", "tcp"].flatMap((over) => [
    ffmpeg(["-rtsp_transport", over, "-i", daemon.rtspUrl]),
    rtspsrc(daemon.rtspUrl, over),
  ]);
  await Promise.all(players.map((player) => player.decodes()));
});

test("the documented program knows each frame's capture time from the first on, also as a late joiner", async () => {
  const daemon = await startDaemon({ main: { pipeline } });
  const steady = await receiver();
  const senderReports = await receiver({ port: steady.port + 1 });
  await daemon.join(steady.port, "&timestamps=capture");
  await steady.moreFrames(15);
  expect(senderReports.packets[0].at).toBeLessThan(steady.packets[0].at);
  const program = start(["/usr/bin/python3", join(ROOT, "docs/examples/capture-time.py"), daemon.rtspUrl]);
  await until(
    () => program.stdout.split("\n").length > 40,
    () => `capture times: ${program.stderr}`,
  );
  const { data } = senderReports.packets[0];
  const origin = data.readUInt32BE(8) - 2_208_988_800 + data.readUInt32BE(12) / 2 ** 32;
  const captured = steady.packets.map(({ timestamp }) => origin + ((timestamp - data.readUInt32BE(16)) | 0) / 90_000);
  const printed = program.stdout.split("\n").slice(0, 30);
  expect(printed.filter((line) => !captured.some((time) => Math.abs(time - Number.parseFloat(line)) < 0.003))).toEqual(
    [],
  );
});

test("with timestamps=capture over TCP, each packet still comes once", async () => {
  const daemon = await startDaemon({ main: { pipeline } });
  const client = await rtspClient(daemon);
  await client.request("DESCRIBE", `${daemon.rtspUrl}?timestamps=capture`);
  await client.play();
  await client.more(100);
  expect([client.packets.slice(0, 4).map(({ channel }) => channel), gapsIn(client.channel(0))]).toEqual([
    [1, 0, 1, 0],
    [],
  ]);
});
