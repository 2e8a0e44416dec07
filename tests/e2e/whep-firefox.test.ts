import { expect, test } from "bun:test";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { openFirefox } from "../support/firefox";
import { NOISE, PIPELINES, TONE } from "../support/players";
import { until } from "../support/processes";
import { av1Relay } from "../support/relays";
import { blankPageOf, conversionsOf, streamsOf, watch } from "../support/whep-viewer";

/** Firefox does WebRTC with no loopback address. */
const urlOf = (daemon) => `http://10.99.0.1:${daemon.port}`;
const VP9 = "vp9enc deadline=1 cpu-used=8 lag-in-frames=0 ! rtpvp9pay";

test("Firefox offers no H.264, and gets VP8 of main and of a rendition, with the audio, on the page too", async () => {
  const pipeline = `${CAMERA} ! ${X264} ! rtph264pay name=pay0 ${TONE} ! audioconvert ! avenc_aac ! rtpmp4gpay name=pay1`;
  const daemon = await startDaemon({ main: { pipeline }, "rendition.low": { height: 120 } });
  const tab = await openFirefox(blankPageOf(urlOf(daemon)));
  for (const [name, frameHeight] of Object.entries({ main: 240, low: 120 })) {
    const viewer = await watch(tab, `stream?rendition=${name}`);
    expect(await viewer.sees()).toMatchObject({ codec: "VP8", frameHeight });
    expect(await viewer.hears()).toMatchObject({ codec: "OPUS" });
    expect(await daemon.sessions()).toMatchObject([{ protocol: "webrtc", rendition: `${name}.vp8` }]);
    expect((await conversionsOf(daemon))[`${name}.vp8`]).toMatch(/does not offer H264.*vp8enc/);
    await viewer.leave();
  }
  await tab.goto(urlOf(daemon));
  const isPlaying = () => {
    const video = document.querySelector("video");
    return Boolean(video?.srcObject) && video.videoHeight > 0 && video.currentTime > 1;
  };
  await until(() => tab.evaluate(isPlaying), "video on the page", 30_000);
  expect(await daemon.sessions()).toContainEqual(expect.objectContaining({ protocol: "webrtc" }));
}, 120_000);

test("Firefox gets what it offers as it is, in smaller packets, and VP8 for the rest", async () => {
  const g711 = "audiotestsrc is-live=true samplesperbuffer=1600 ! audio/x-raw,rate=8000,channels=1 ! alawenc";
  const daemon = await startDaemon(
    streamsOf({
      vp9: `${NOISE} ! ${VP9} name=pay0 mtu=9000 ${g711} ! rtppcmapay name=pay1 mtu=9000`,
      av1: await av1Relay({ room: 9000 }),
      full: `${CAMERA.replace("I420", "Y444")} ! ${VP9}`,
      h265: PIPELINES["H.265"],
    }),
  );
  const tab = await openFirefox(blankPageOf(urlOf(daemon)));
  for (const [name, codec, conversions] of [
    ["vp9", "VP9", {}],
    ["av1", "AV1", {}],
    ["full", "VP8", { "main.vp8": expect.stringMatching(/VP9 in profile 1.*format=I420/) }],
    ["h265", "VP8", { "main.vp8": expect.stringMatching(/not H265.*vp8enc/) }],
  ]) {
    const viewer = await watch(tab, name);
    expect([name, (await viewer.sees()).codec, await conversionsOf(daemon, name)]).toEqual([name, codec, conversions]);
    if (name === "vp9") expect(await viewer.hears()).toMatchObject({ codec: "PCMA" });
    await viewer.leave();
  }
}, 120_000);
