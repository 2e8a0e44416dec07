/** A camera whose frames show when they were made, and the viewers that read that off the screen. */
import { CLOCK_FRAMES, framesSince, startPiped } from "../tests/support/clock";
import { startDaemon, X264 } from "../tests/support/daemon";
import { freePort } from "../tests/support/network";
import { mediaMtx } from "./peers";

/** A longer gap between two shown frames is a freeze. */
const FREEZE_MS = 150;
const CAPS = "application/x-rtp,media=video,clock-rate=90000,encoding-name=H264,payload=96";

/** Returns the port that it sends RTP to. Both servers are fed like this, so that they differ in nothing else. */
async function camera(kilobits, keyFrames = 60) {
  const port = freePort();
  const encoder = `${X264} bitrate=${kilobits} key-int-max=${keyFrames} vbv-buf-capacity=100 ! rtph264pay config-interval=-1 mtu=1200`;
  const pipeline = `fdsrc blocksize=345600 ! ${CLOCK_FRAMES} ! ${encoder} ! udpsink host=127.0.0.1 port=${port} sync=false`;
  await startPiped(`"$0" film | gst-launch-1.0 -q ${pipeline}`);
  return port;
}

async function relayOfCamera(kilobits, keyFrames) {
  return `udpsrc name=pay0 address=127.0.0.1 port=${await camera(kilobits, keyFrames)} caps=${CAPS}`;
}

export async function oursWithClock(kilobits, { audio = "", keyFrames, ...sections } = {}) {
  const pipeline = `${await relayOfCamera(kilobits, keyFrames)} ${audio}`;
  const daemon = await startDaemon({ ...sections, main: { pipeline, on_demand: false } });
  return Object.assign(daemon, { pageUrl: `${daemon.url}/?stream=stream&embed=1` });
}

/** Two such cameras, which share the bitrate. Its page is the stereo monitor's view of one eye. */
export async function pairWithClock(kilobits) {
  const eye = async () => ({ pipeline: await relayOfCamera(kilobits / 2), on_demand: false });
  const daemon = await startDaemon({ "stream.left": await eye(), "stream.right": await eye() });
  return Object.assign(daemon, { pageUrl: `${daemon.url}/?view=left&embed=1` });
}

export async function peerWithClock(kilobits, { keyFrames } = {}) {
  const port = await camera(kilobits, keyFrames);
  const lines = [
    "v=0",
    "o=- 0 0 IN IP4 127.0.0.1",
    "s=clock",
    "c=IN IP4 127.0.0.1",
    "t=0 0",
    `m=video ${port} RTP/AVP 96`,
  ];
  const rtpSDP = [...lines, "a=rtpmap:96 H264/90000", "a=fmtp:96 packetization-mode=1", ""].join("\n");
  const server = await mediaMtx(undefined, { source: `udp+rtp://127.0.0.1:${port}`, rtpSDP });
  return Object.assign(server, { pageUrl: server.url });
}

/** Runs in the page. For each frame that is shown in this time: when that was, and how old it was. */
function watchClock(durationMs) {
  const BITS = 24;
  const video = document.querySelector("video");
  const bars = new OffscreenCanvas(BITS, 1).getContext("2d", { willReadFrequently: true });
  bars.imageSmoothingEnabled = false;
  const frames = [];
  const look = (_, { expectedDisplayTime: at, presentedFrames }) => {
    bars.drawImage(video, 0, video.videoHeight / 20, video.videoWidth, 2, 0, 0, BITS, 1);
    const { data } = bars.getImageData(0, 0, BITS, 1);
    let time = 0;
    for (let bit = 0; bit < BITS; bit++) time |= Number(data[4 * bit] > 128) << bit;
    frames.push({ at, presentedFrames, age: (Date.now() - performance.now() + at - time) % 2 ** BITS });
    handle = video.requestVideoFrameCallback(look);
  };
  let handle = video.requestVideoFrameCallback(look);
  const began = performance.now();
  return new Promise((resolve) => setTimeout(resolve, durationMs)).then(() => {
    video.cancelVideoFrameCallback(handle);
    return { frames, began, ended: performance.now() };
  });
}

/** `shown` is in percent of the camera's frames, and `frozen` of the time. */
function summaryOf(frames, count, began, ended) {
  const times = [began, ...frames.map(({ at }) => at), ended];
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  return {
    ages: frames.map(({ age }) => age),
    shown: Math.min(100, (100 * count) / ((30 * (ended - began)) / 1000)),
    longestFreeze: Math.max(...gaps),
    frozen: (100 * gaps.reduce((sum, gap) => sum + (gap > FREEZE_MS ? gap : 0), 0)) / (ended - began),
  };
}

export async function readScreen(page, durationMs) {
  const { frames, began, ended } = await page.evaluate(watchClock, durationMs);
  const count = frames.length > 0 ? frames.at(-1).presentedFrames - frames[0].presentedFrames + 1 : 0;
  return summaryOf(frames, count, began, ended);
}

/** How old each frame is when rtspsrc, with the buffer that the docs give, would show it. */
export async function readRtsp(url, warmUpMs, durationMs) {
  const pipeline = `rtspsrc location=${url} protocols=udp latency=50 ! rtph264depay ! avdec_h264 max-threads=1 ! fdsink sync=true`;
  const player = await startPiped(`gst-launch-1.0 -q ${pipeline} | "$0" read`);
  await Bun.sleep(warmUpMs);
  return readClock(player, durationMs);
}

/** As `readScreen`, from what the clock's program prints in this time. */
export async function readClock(program, durationMs) {
  const began = Date.now();
  await Bun.sleep(durationMs);
  const frames = framesSince(program, began);
  return summaryOf(frames, frames.length, 0, Date.now() - began);
}
