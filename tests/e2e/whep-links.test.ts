import { expect, test } from "bun:test";
import { startDaemon, X264 } from "../support/daemon";
import { dropFrom, otherHost, shell } from "../support/network";
import { NOISE, TONE } from "../support/players";
import { until } from "../support/processes";
import { av1Relay, ffmpegSender, relayOf } from "../support/relays";
import { chromiumAt, conversionsOf, streamsOf, watch } from "../support/whep-viewer";

const SMALL_NOISE = NOISE.replace("320,height=240,framerate=30", "160,height=120,framerate=15");
const H264 = `${SMALL_NOISE} ! ${X264} bitrate=1000 key-int-max=900`;
const VPX = "deadline=1 cpu-used=8 lag-in-frames=0 target-bitrate=1000000";

/** A daemon, and a browser on another machine behind a link of this MTU. */
async function across(mtu, sections) {
  const host = await otherHost({ mtu });
  const daemon = await startDaemon(sections);
  return { host, daemon, tab: await chromiumAt(`http://${host.gateway}:${daemon.port}`, host) };
}

/** Frames that follow from earlier ones decode, so no packet was missing or out of place. */
async function expectWholeVideo(viewer, codec) {
  const stats = await viewer.sees(20);
  expect(stats).toMatchObject({ codec, packetsLost: 0 });
  expect(stats.framesDecoded).toBeGreaterThan(4 * stats.keyFramesDecoded);
  expect(stats.packetsReceived).toBeGreaterThan(2 * stats.framesDecoded);
}

test("each codec crosses a 1280-byte link as it is, whatever the payloader's mtu", async () => {
  const g711 = "audiotestsrc is-live=true samplesperbuffer=1600 ! audio/x-raw,rate=8000,channels=1 ! alawenc";
  const opus = `${TONE} ! opusenc bitrate=256000 frame-size=60 ! rtpopuspay name=pay1`;
  const cases = {
    fragments: ["H264", `${H264} ! rtph264pay name=pay0 ${opus}`, "OPUS"],
    whole: ["H264", `${H264} ! rtph264pay mtu=65507`],
    aggregated: ["H264", `${H264} option-string=slices=4 ! rtph264pay mtu=65507 aggregate-mode=max-stap`],
    vp8: [
      "VP8",
      `${SMALL_NOISE} ! vp8enc ${VPX} ! rtpvp8pay name=pay0 ${g711} ! rtppcmapay name=pay1 mtu=9000`,
      "PCMA",
    ],
    pictures: ["VP8", `${SMALL_NOISE} ! vp8enc ${VPX} ! rtpvp8pay mtu=65507 picture-id-mode=15-bit`],
    vp9: ["VP9", `${SMALL_NOISE} ! vp9enc ${VPX} ! rtpvp9pay picture-id-mode=15-bit`],
  };
  const pipelines = Object.fromEntries(Object.entries(cases).map(([name, [, pipeline]]) => [name, pipeline]));
  const { daemon, tab } = await across(1280, streamsOf(pipelines));
  for (const [name, [codec, , audio]] of Object.entries(cases)) {
    const viewer = await watch(tab, name);
    await expectWholeVideo(viewer, codec);
    if (audio) expect(await viewer.hears()).toMatchObject({ codec: audio, packetsLost: 0 });
    expect(await conversionsOf(daemon, name)).toEqual({});
    await viewer.leave();
  }
});

test("frames that fill the largest datagram cross a 1280-byte link", async () => {
  const encoder = `${X264} threads=1 pass=quant quantizer=10`;
  const pipeline = `${NOISE.replace("30/1", "5/1")} ! ${encoder} ! rtph264pay mtu=65507`;
  const { daemon, tab } = await across(1280, { main: { pipeline } });
  const viewer = await watch(tab);
  const stats = await viewer.sees(10);
  expect(stats.bytesReceived / stats.framesReceived).toBeGreaterThan(65_507);
  expect(await conversionsOf(daemon)).toEqual({});
});

test("over IPv6 at 1280 bytes, the new packets are sent again when lost, and are what sender reports count", async () => {
  const host = await otherHost({ mtu: 1280 });
  // With no IPv4 address Chromium gathers no candidate at all. So that stays, and nothing gets out from it.
  await shell(`ip address add 2001:db8::1/64 dev ${host.link} nodad`);
  await host.shell(`ip address add 2001:db8::2/64 dev eth0 nodad; ip -6 route add default via 2001:db8::1
    nft add table ip only6; nft 'add chain ip only6 out { type filter hook output priority 0; policy drop; }'`);
  const daemon = await startDaemon({ main: { pipeline: `${H264} ! rtph264pay` } });
  const viewer = await watch(await chromiumAt(`http://[2001:db8::1]:${daemon.port}`, host));
  await expectWholeVideo(viewer, "H264");
  const { sender } = await until(async () => {
    const stats = await viewer.stats();
    return stats.sender?.packetsSent > 100 && stats;
  }, "a sender report");
  const before = await viewer.stats();
  // Uncut packets would average over 1250 bytes.
  const average = (bytes, packets) => bytes / packets;
  expect(average(sender.bytesSent, sender.packetsSent)).toBeLessThanOrEqual(1188);
  expect(
    average(sender.bytesSent, sender.packetsSent) / average(before.bytesReceived, before.packetsReceived),
  ).toBeCloseTo(1, 0.5);

  await dropFrom(daemon.port, "numgen inc mod 40 0", host.shell);
  const after = await viewer.sees(45);
  expect(after.nackCount).toBeGreaterThan(before.nackCount + 3);
  expect(after.framesDecoded - before.framesDecoded).toBeGreaterThan(
    15 * (after.keyFramesDecoded - before.keyFramesDecoded),
  );
});

test("the payloader's default mtu crosses WireGuard's 1420 bytes", async () => {
  const pipeline =
    "videotestsrc is-live=true pattern=snow ! video/x-raw,format=I420,width=320,height=240,framerate=15/1 ! " +
    "x264enc tune=zerolatency speed-preset=ultrafast bitrate=600 ! rtph264pay";
  const { tab } = await across(1420, { main: { pipeline } });
  await expectWholeVideo(await watch(tab, "stream"), "H264");
});

test("relayed H.264 of 1472 bytes and AV1 cross a 1280-byte link", async () => {
  const port = ffmpegSender(
    "-re -f lavfi -i testsrc=size=320x240:rate=15 -pix_fmt yuv420p -c:v libx264 -preset ultrafast " +
      "-vf noise=alls=40:allf=t -tune zerolatency -g 15 -f rtp rtp://127.0.0.1:PORT",
  );
  const pipelines = { h264: relayOf(port, "encoding-name=H264,payload=96"), av1: await av1Relay() };
  const { host, daemon, tab } = await across(1280, streamsOf(pipelines));
  for (const name of Object.keys(pipelines)) {
    const viewer = await watch(tab, name);
    await expectWholeVideo(viewer, name.toUpperCase());
    expect(await daemon.sessions()).toMatchObject([{ rendition: "main", caller: host.address }]);
    await viewer.leave();
  }
});
