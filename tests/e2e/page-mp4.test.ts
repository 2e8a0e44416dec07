import { expect, test } from "bun:test";
import { framesDecode, mp4Plays, openPage, openTab, playback, startBrowser } from "../support/browser";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { openFirefox } from "../support/firefox";
import { LIVE_MP4, watchMp4 } from "../support/live-mp4";
import { dropUdp } from "../support/network";
import { NOISE, PIPELINES, TONE } from "../support/players";
import { until } from "../support/processes";

const NO_WEBRTC = { enabled: false };
const AUDIO_AND_VIDEO = PIPELINES["audio with video"];

async function watch(sections, query = "") {
  const daemon = await startDaemon(sections);
  return { daemon, page: await openPage(await startBrowser(), `${daemon.url}/${query}`) };
}

const protocolsAre = (daemon, wanted) =>
  until(async () => (await daemon.sessions()).map(({ protocol }) => protocol).join() === wanted, wanted);

test("with UDP dropped, the page plays MP4 with audio, in the one place that max_clients leaves", async () => {
  await dropUdp();
  const main = { pipeline: AUDIO_AND_VIDEO, max_clients: 1 };
  const { daemon, page } = await watch({ main, api: { view_token: "a&b=c" } }, "?token=a%26b%3Dc");
  await mp4Plays(page, ({ audioBytes }) => audioBytes > 0);
  await page.getByText("Live", { exact: true }).waitFor();
  await page
    .getByText(`as MP4, with a little more delay: no video comes over WebRTC; is UDP port ${daemon.port}`)
    .waitFor();
  await openTab(page, "Device");
  await page.getByRole("cell", { name: "MP4" }).waitFor();
  await protocolsAre(daemon, "mp4");
  expect(page.errors).toEqual([]);
});

test("WebRTC that connects late takes over from MP4", async () => {
  const allowUdp = await dropUdp();
  const { daemon, page } = await watch({});
  await until(async () => (await daemon.sessions()).some(({ protocol }) => protocol === "mp4"), "the fall-back");
  await allowUdp();
  await framesDecode(page);
  await protocolsAre(daemon, "webrtc");
  await page.getByText("Live", { exact: true }).waitFor();
  expect((await playback(page)).isMp4).toBe(false);
});

test("it catches up after a stall, keeps a bounded buffer, and stays away after a drop until it is asked back", async () => {
  const pipeline = AUDIO_AND_VIDEO.replace(X264, `${X264} key-int-max=45`);
  const { daemon, page } = await watch({ main: { pipeline }, webrtc: NO_WEBRTC });
  await mp4Plays(page);
  const [{ id }] = await daemon.sessions();
  daemon.kill("SIGSTOP");
  await Bun.sleep(2500);
  daemon.kill("SIGCONT");
  await mp4Plays(page, ({ lag }) => lag < 0.6);
  await page.evaluate(() => {
    for (const end = performance.now() + 2500; performance.now() < end; );
  });
  await mp4Plays(page, ({ lag }) => lag < 0.6);
  await mp4Plays(page, ({ start }) => start > 5);
  expect(await daemon.sessions()).toMatchObject([{ id }]);

  await daemon.admin("DELETE", `/api/v1/sessions/${id}`);
  await page.getByText("An operator has dropped this viewer.").waitFor();
  await page.getByRole("button", { name: "Watch stream" }).click();
  await protocolsAre(daemon, "mp4");
  await mp4Plays(page);
  expect(page.errors).toEqual([]);
});

test.each([
  [
    "B-frames and AAC",
    `${CAMERA} ! x264enc bframes=2 b-adapt=false ! rtph264pay name=pay0 ${TONE} ! audioconvert ! avenc_aac ! rtpmp4gpay pt=97 name=pay1`,
  ],
  ["a camera that drops frames", `${CAMERA} ! identity drop-probability=0.4 ! ${X264} key-int-max=3000 ! rtph264pay`],
  [
    "Opus that pauses in silence",
    `${CAMERA} ! ${X264} ! rtph264pay name=pay0
      audiotestsrc is-live=true wave=silence ! opusenc dtx=true audio-type=voice ! rtpopuspay dtx=true pt=97 name=pay1`,
  ],
  ["JPEG", PIPELINES.JPEG],
])("the MP4 of %s plays on", async (_, pipeline) => {
  const { daemon, page } = await watch({ main: { pipeline }, webrtc: NO_WEBRTC });
  await mp4Plays(page);
  const [{ id }] = await daemon.sessions();
  await mp4Plays(page, ({ frames, audioBytes }) => frames > 90 && audioBytes > 0 === pipeline.includes("pay1"));
  expect(await daemon.sessions()).toMatchObject([{ id }]);
  expect(page.errors).toEqual([]);
});

test("audio alone plays, also where a browser has only ManagedMediaSource", async () => {
  const daemon = await startDaemon({ main: { pipeline: PIPELINES.Opus }, webrtc: NO_WEBRTC });
  const page = await openPage(await startBrowser(), "about:blank");
  await page.addInitScript(() => {
    window.ManagedMediaSource = MediaSource;
    window.MediaSource = undefined;
  });
  await page.goto(daemon.url);
  await page.getByRole("button", { name: "Audio of stream" }).click();
  await page.getByText("Audio only").waitFor();
  await page.waitForFunction(() => document.querySelector("video").currentTime > 1);
  expect(await page.$eval("video", (video) => video.disableRemotePlayback)).toBe(true);
});

test.each([
  ["with audio", AUDIO_AND_VIDEO, "main"],
  [
    "with B-frames converted",
    `${CAMERA} ! x264enc bframes=3 b-adapt=false rc-lookahead=0 threads=1 ! rtph264pay`,
    "main.h264",
  ],
])("Firefox plays it %s", async (_, pipeline, rendition) => {
  await dropUdp();
  const daemon = await startDaemon({ main: { pipeline } });
  const page = await openFirefox(daemon.url);
  const frames = () =>
    page.evaluate(() => {
      const video = document.querySelector("video");
      return video?.src ? video.getVideoPlaybackQuality().totalVideoFrames : 0;
    });
  await until(
    async () => (await frames()) > 150,
    () => `frames: ${daemon.stderr}`,
    60_000,
  );
  expect((await daemon.sessions()).filter(({ protocol }) => protocol === "mp4")).toMatchObject([{ rendition }]);
  expect(daemon.stderr).not.toContain("muxer");
});

test("WebRTC whose video stops getting through gives way to MP4", async () => {
  const { daemon, page } = await watch({ main: { pipeline: `${NOISE} ! ${X264} ! rtph264pay` } });
  await framesDecode(page);
  await dropUdp("udp length gt 500");
  await mp4Plays(page);
  await page.getByText(/as MP4, .*its video stopped coming through over WebRTC/).waitFor();
  await protocolsAre(daemon, "mp4");
});

test("an embedded page says that the device is gone", async () => {
  const { daemon, page } = await watch({ webrtc: NO_WEBRTC }, "?stream=stream&embed=1");
  await mp4Plays(page);
  daemon.kill("SIGTERM");
  await page.locator("figure").getByText("the device does not answer").waitFor();
});

test("a plain video element plays it", async () => {
  const daemon = await startDaemon({ main: { pipeline: AUDIO_AND_VIDEO } });
  const page = await openPage(await startBrowser(), `${daemon.url}/version`);
  await page.setContent(`<video src="${daemon.url}${LIVE_MP4}" autoplay muted></video>`, { waitUntil: "commit" });
  expect(await mp4Plays(page, ({ audioBytes }) => audioBytes > 0)).toMatchObject({ height: 240 });
});

test("snapshots stand in while max_transcodes is used up, and video follows by itself", async () => {
  const jpeg = { pipeline: PIPELINES.JPEG };
  const daemon = await startDaemon({ main: { ...jpeg, max_transcodes: 1 }, "stream.other": jpeg });
  const rival = await watchMp4(daemon);
  const page = await openPage(await startBrowser(), `${daemon.url}/?stream=other`);
  await page.getByText(/Snapshots only: .*max_transcodes is 1/).waitFor();
  rival.socket.close();
  await page.getByText("Live", { exact: true }).waitFor();
  await page
    .getByText(/converting the video \(main\.h264\): .*not JPEG; to avoid that, encode the video with/)
    .waitFor();
});

test("snapshots are the last resort, where neither UDP nor a WebSocket gets through", async () => {
  await dropUdp();
  const daemon = await startDaemon();
  const page = await openPage(await startBrowser(), "about:blank");
  await page.routeWebSocket(/live\.mp4/, (socket) => socket.close());
  await page.goto(daemon.url);
  await page.getByText(/Snapshots only: no WebSocket gets through, and no video comes over WebRTC/).waitFor();
  await page.waitForFunction(() => document.querySelector("figure img").naturalWidth === 320);
});
