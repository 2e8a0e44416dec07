import { expect, test } from "bun:test";
import { startDaemon } from "../support/daemon";
import { printed } from "../support/output";
import { receiver } from "../support/receiver";
import { av1Relay } from "../support/relays";
import { chromiumAt, conversionsOf, watch } from "../support/whep-viewer";

const ball = (rate) =>
  `videotestsrc is-live=true pattern=ball ! video/x-raw,format=I420,width=320,height=240,framerate=${rate}/1`;
const FAST = `${ball(15)} ! x264enc tune=zerolatency speed-preset=ultrafast`;

test("a browser that joins intra refresh late gets video", async () => {
  const pipeline = `${FAST} intra-refresh=true key-int-max=30 ! rtph264pay`;
  const daemon = await startDaemon({ main: { pipeline, on_demand: false } });
  const early = await receiver();
  await daemon.join(early.port);
  const tab = await chromiumAt(daemon.url);
  await early.moreFrames(40);
  await (await watch(tab)).sees();
  expect(await conversionsOf(daemon)).toEqual({ "main.h264": expect.stringContaining("intra refresh") });
});

test("the session of a browser that came before intra refresh showed is ended, so that it asks again", async () => {
  // As with a camera's own encoder, only the packets show it.
  const pipeline = `${FAST} option-string=intra-refresh=1 key-int-max=90 ! rtph264pay`;
  const daemon = await startDaemon({ main: { pipeline } });
  const tab = await chromiumAt(daemon.url);
  await watch(tab);
  await printed(daemon, "it needs converting after all");
  await (await watch(tab)).sees();
  expect(await daemon.sessions()).toMatchObject([{ protocol: "webrtc", rendition: "main.h264" }]);
});

test("the first viewer of a slow encoder with B-frames gets smooth video", async () => {
  const daemon = await startDaemon({ main: { pipeline: `${ball(10)} ! x264enc ! rtph264pay` } });
  const viewer = await watch(await chromiumAt(daemon.url));
  const { framesDecoded, keyFramesDecoded, framesReceived } = await viewer.sees(30);
  expect(framesDecoded).toBeGreaterThan(Math.max(0.8 * framesReceived, 4 * keyFramesDecoded));
  expect(await conversionsOf(daemon)).toEqual({ "main.h264": expect.stringContaining("B-frames") });
});

test("G.711 plays as it is beside the video", async () => {
  const audio = "audiotestsrc is-live=true ! audio/x-raw,rate=8000,channels=1 ! alawenc ! rtppcmapay name=pay1";
  const daemon = await startDaemon({ main: { pipeline: `${FAST} ! rtph264pay name=pay0 ${audio}` } });
  const viewer = await watch(await chromiumAt(daemon.url));
  expect([(await viewer.sees()).codec, (await viewer.hears()).codec]).toEqual(["H264", "PCMA"]);
  expect(await conversionsOf(daemon)).toEqual({});
});

test("a late viewer of AV1 starts at a key frame, and is told a profile other than the main one", async () => {
  const daemon = await startDaemon({ main: { pipeline: await av1Relay({ format: "yuv444p" }) } });
  for (const viewer of [await receiver(), await receiver()]) {
    await daemon.join(viewer.port);
    await viewer.moreFrames(10);
    const NEW_SEQUENCE = 0x08;
    expect(viewer.packets[0].data[12] & NEW_SEQUENCE).toBe(NEW_SEQUENCE);
  }
  expect((await daemon.get("/stream.sdp?port=5000")).body).toMatch(/^a=fmtp:96 profile=1\r$/m);
});
