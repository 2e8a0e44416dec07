import { expect, test } from "bun:test";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { aac, mockCamera } from "../support/mock-camera";
import { PIPELINES, TONE } from "../support/players";
import { must, until } from "../support/processes";
import { av1Relay, ffmpegSender, relayOf } from "../support/relays";
import { offer, postOffer } from "../support/whep";
import { chromiumAt, conversionsOf, streamsOf, watch } from "../support/whep-viewer";

const H264 = `${CAMERA} ! ${X264} key-int-max=30`;
const AAC = `${TONE} ! audioconvert ! avenc_aac ! aacparse`;
const H265 = PIPELINES["H.265"].replace("name=stream", "name=pay0");
const because = (pattern) => expect.stringMatching(new RegExp(`${pattern.source}.*; to avoid that, `));

/** `cases` has a pipeline, the conversions that it needs and its audio's codec, for each name. */
async function expectAllToPlay(cases) {
  const pipelines = Object.fromEntries(Object.entries(cases).map(([name, [pipeline]]) => [name, pipeline]));
  const daemon = await startDaemon(streamsOf(pipelines));
  const tab = await chromiumAt(daemon.url);
  for (const [name, [, conversions, audio]] of Object.entries(cases)) {
    const viewer = await watch(tab, name);
    expect([name, (await viewer.sees()).codec]).toEqual([name, "H264"]);
    if (audio) expect([name, (await viewer.hears()).codec]).toEqual([name, audio]);
    expect([name, await conversionsOf(daemon, name)]).toEqual([name, conversions]);
    const rendition = conversions["main.h264"] ? "main.h264" : "main";
    expect(await daemon.sessions()).toMatchObject([{ stream: name, protocol: "webrtc", rendition }]);
    await viewer.leave();
  }
  expect(daemon.stderr).not.toMatch(/a bug|fails/);
}

test("video in a format that WebRTC does not carry is converted", async () => {
  await expectAllToPlay({
    h265: [H265, { "main.h264": because(/not H265/) }],
    jpeg: [PIPELINES.JPEG, { "main.h264": because(/not JPEG/) }],
    raw: [`${CAMERA} ! rtpvrawpay`, { "main.h264": because(/not RAW/) }],
    bare: [
      `${H264} ! video/x-h264,stream-format=byte-stream ! h264parse name=stream`,
      { "main.h264": because(/bare video/) },
    ],
  });
});

test("H.264 that a browser cannot play is converted", async () => {
  const deep = CAMERA.replace("I420", "I422_10LE");
  await expectAllToPlay({
    reordered: [
      `${CAMERA} ! x264enc speed-preset=superfast b-adapt=false bframes=2 ! rtph264pay`,
      { "main.h264": because(/B-frames/) },
    ],
    deep: [`${deep} ! ${X264} ! rtph264pay`, { "main.h264": because(/High 4:2:2/) }],
  });
});

test("4:4:4 and the default pipeline play", async () => {
  const full = `${CAMERA.replace("I420", "Y444")} ! ${X264} ! rtph264pay`;
  const daemon = await startDaemon({ main: { pipeline: undefined } });
  const tab = await chromiumAt(daemon.url);
  const first = await watch(tab);
  await first.sees();
  expect(await conversionsOf(daemon)).toEqual({ "main.h264": because(/B-frames/) });
  await first.leave();
  await daemon.reload({ main: { pipeline: full } });
  // Some builds of Chromium offer this profile, and get it as it is.
  await (await watch(tab)).sees();
  await (await watch(tab, "stream", { without: "profile-level-id=f4" })).sees();
  expect(await conversionsOf(daemon)).toEqual({ "main.h264": because(/High 4:4:4/) });
});

test("MPEG-TS of the pipeline's own making is converted, with any audio in it", async () => {
  const video = { "main.h264": because(/MPEG-TS/) };
  const both = { ...video, "main.opus": because(/MPEG-TS/) };
  await expectAllToPlay({
    silent: [`${H264} ! mpegtsmux name=stream`, video],
    bare: [`${H264} ! queue ! mpegtsmux name=stream ${AAC} ! queue ! stream.`, both, "OPUS"],
    rtp: [`${H264} ! queue ! mpegtsmux name=mux ! rtpmp2tpay name=stream ${AAC} ! queue ! mux.`, both, "OPUS"],
  });
});

test("relayed MPEG-TS and H.265 are decoded and converted", async () => {
  const video = { "main.h264": because(/MPEG-TS/) };
  const picture = "-re -f lavfi -i testsrc=size=160x120:rate=15";
  const x264 = "-pix_fmt yuv420p -c:v libx264 -preset ultrafast -tune zerolatency -g 15";
  const x265 = "-pix_fmt yuv420p -c:v libx265 -preset ultrafast -tune zerolatency -g 15 -x265-params log-level=none";
  const tone = "-re -f lavfi -i sine,volume=6";
  const silent = ffmpegSender(`${picture} ${x264} -f mpegts udp://127.0.0.1:PORT?pkt_size=1316`);
  const loud = ffmpegSender(`${picture} ${tone} ${x264} -c:a aac -f rtp_mpegts rtp://127.0.0.1:PORT`);
  const h265 = ffmpegSender(`${picture} ${x265} -f rtp rtp://127.0.0.1:PORT`);
  await expectAllToPlay({
    silent: [`udpsrc name=stream port=${silent} caps="video/mpegts,systemstream=true,packetsize=188"`, video],
    loud: [relayOf(loud, "encoding-name=MP2T,payload=33"), { ...video, "main.opus": because(/MPEG-TS/) }, "OPUS"],
    h265: [relayOf(h265, "encoding-name=H265,payload=96"), { "main.h264": because(/not H265/) }],
  });
});

test("video and audio are converted each by itself, and G.711 is not", async () => {
  const video = `${H264} ! rtph264pay name=pay0`;
  const aac = `${AAC} ! rtpmp4gpay name=pay1`;
  const narrow = "audiotestsrc is-live=true ! audio/x-raw,rate=8000,channels=1";
  await expectAllToPlay({
    audio: [`${video} ${aac}`, { "main.opus": because(/not AAC/) }, "OPUS"],
    video: [`${H265} ${TONE} ! opusenc ! rtpopuspay name=pay1`, { "main.h264": because(/not H265/) }, "OPUS"],
    both: [`${H265} ${aac}`, { "main.h264": because(/not H265/), "main.opus": because(/not AAC/) }, "OPUS"],
    pcmu: [`${video} ${narrow} ! mulawenc ! rtppcmupay name=pay1`, {}, "PCMU"],
  });
});

test("G.711 and AV1 pass where they are offered, and not elsewhere", async () => {
  const g711 = "audiotestsrc is-live=true ! audio/x-raw,rate=8000,channels=1 ! alawenc ! rtppcmapay";
  const daemon = await startDaemon(streamsOf({ g711, av1: await av1Relay() }, { on_demand: false }));
  const tab = await chromiumAt(daemon.url);
  expect(await (await watch(tab, "g711")).hears()).toMatchObject({ codec: "PCMA" });
  expect(await (await watch(tab, "g711", { without: "PCMA" })).hears()).toMatchObject({ codec: "OPUS" });
  expect(await conversionsOf(daemon, "g711")).toEqual({ "main.opus": because(/does not offer PCMA/) });
  expect(await (await watch(tab, "av1")).sees()).toMatchObject({ codec: "AV1" });
  expect(await conversionsOf(daemon, "av1")).toEqual({});

  expect(await (await watch(tab, "av1", { without: "AV1" })).sees()).toMatchObject({ codec: "H264" });
  expect((await daemon.get("/api/v1/streams/av1/snapshot.jpg")).status).toBe(200);
});

test("viewers share a conversion, which ends after the last, and no more run than max_transcodes", async () => {
  const daemon = await startDaemon({
    main: { max_transcodes: 1 },
    ...streamsOf({ one: PIPELINES.JPEG, two: PIPELINES.JPEG, plain: PIPELINES["H.264"] }, { on_demand: false }),
  });
  const tab = await chromiumAt(daemon.url);
  const [first, second] = await Promise.all([watch(tab, "one"), watch(tab, "one")]);
  await Promise.all([first.sees(), second.sees()]);
  const automatic = (await daemon.stream()).renditions.filter(({ automatic }) => automatic);
  expect(automatic).toMatchObject([{ name: "main.h264", state: "playing", clients: 2 }]);
  await expect(watch(tab, "two")).rejects.toThrow(/406 .*not JPEG.*max_transcodes is 1/);
  await (await watch(tab, "plain")).sees();

  await first.leave();
  await second.sees(45);
  await second.leave();
  await until(async () => Bun.deepEquals(await conversionsOf(daemon, "one"), {}), "the conversion to end");
  await (await watch(tab, "two")).sees();
});

test("a conversion that only lingers gives way to a wanted one", async () => {
  const streams = streamsOf({ one: PIPELINES.JPEG, two: PIPELINES.JPEG }, { linger: 60 });
  const daemon = await startDaemon({ main: { max_transcodes: 1 }, ...streams });
  await daemon.request("DELETE", (await postOffer(daemon, offer(), "one")).headers.get("location"));
  expect(await conversionsOf(daemon, "one")).toContainKey("main.h264");
  expect((await postOffer(daemon, offer(), "two")).status).toBe(201);
  expect(await conversionsOf(daemon, "one")).toEqual({});
});

test("with transcode = off, video is refused with the fix, and plays without audio that would need converting", async () => {
  const pipelines = { h265: H265, aac: `${H264} ! rtph264pay name=pay0 ${AAC} ! rtpmp4gpay name=pay1` };
  const daemon = await startDaemon(streamsOf(pipelines, { transcode: "off" }));
  const tab = await chromiumAt(daemon.url);
  await expect(watch(tab, "h265")).rejects.toThrow(/406 .*not H265.*x264enc/);
  const viewer = await watch(tab, "aac");
  await viewer.sees();
  expect((await viewer.stats("audio")).packetsReceived ?? 0).toBe(0);
  expect([await conversionsOf(daemon, "h265"), await conversionsOf(daemon, "aac")]).toEqual([{}, {}]);
});

test("a bare stream's B-frames, and a file that is marked as turned, are converted", async () => {
  const [plain, turned] = ["plain.mp4", "turned.mp4"].map((name) => join(temporaryFolder(), name));
  const source = "ffmpeg -v error -re -f lavfi -i testsrc2=s=320x240:r=15 -pix_fmt yuv420p -preset superfast -g 15";
  await must([...source.replace(" -re", "").split(" "), "-bf", "0", "-t", "6", plain]);
  await must(["ffmpeg", "-i", plain, "-c", "copy", "-metadata:s:v", "rotate=90", turned]);
  const daemon = await startDaemon({
    "stream.bare": { pipeline: "fdsrc ! h264parse ! rtph264pay", command: `${source} -bf 1 -b_strategy 0 -f h264 -` },
    "stream.turned": { pipeline: turned },
  });
  const tab = await chromiumAt(daemon.url);
  await (await watch(tab, "bare")).sees();
  expect(await conversionsOf(daemon, "bare")).toEqual({ "main.h264": because(/B-frames/) });
  expect(await (await watch(tab, "turned")).sees()).toMatchObject({ frameWidth: 240, frameHeight: 320 });
});

test.each([
  ["has never begun", { until: 0 }],
  ["is nonsense", { payloads: [Buffer.alloc(99, 7)] }],
])("a browser sees a camera whose audio %s", async (_, quirks) => {
  const camera = await mockCamera({ audio: { ...(await aac()), ...quirks } });
  const daemon = await startDaemon({ main: { pipeline: camera.url } });
  await (await watch(await chromiumAt(daemon.url))).sees();
});
