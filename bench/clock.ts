/** A camera whose frames show when they were made, and the viewers that read that off the screen. */
import { afterTest } from "../tests/support/cleanup";
import { startDaemon, X264 } from "../tests/support/daemon";
import { freePort } from "../tests/support/network";
import { start } from "../tests/support/processes";
import { killFamily } from "../tests/support/usage";
import { mediaMtx } from "./peers";
import { programOf } from "./viewers";

const RAW = "format=i420 width=640 height=360 framerate=30/1";
const CAPS = "application/x-rtp,media=video,clock-rate=90000,encoding-name=H264,payload=96";

/** `$0` in the script is the clock's program. */
async function startPiped(script) {
  const shell = start(["sh", "-c", script, await programOf("clock")]);
  afterTest(() => killFamily(shell.pid));
  return shell;
}

/** Returns the port that it sends RTP to. Both servers are fed like this, so that they differ in nothing else. */
async function camera(kilobits) {
  const port = freePort();
  const encoder = `${X264} bitrate=${kilobits} key-int-max=60 vbv-buf-capacity=100 ! rtph264pay config-interval=-1 mtu=1200`;
  const pipeline = `fdsrc blocksize=345600 ! rawvideoparse ${RAW} ! ${encoder} ! udpsink host=127.0.0.1 port=${port} sync=false`;
  await startPiped(`"$0" film | gst-launch-1.0 -q ${pipeline}`);
  return port;
}

export async function oursWithClock(kilobits, sections = {}) {
  const pipeline = `udpsrc name=stream address=127.0.0.1 port=${await camera(kilobits)} caps=${CAPS}`;
  const daemon = await startDaemon({ ...sections, main: { pipeline, on_demand: false } });
  return Object.assign(daemon, { pageUrl: `${daemon.url}/?stream=stream&embed=1` });
}

export async function peerWithClock(kilobits) {
  const port = await camera(kilobits);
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

/** `shown` is in percent of the camera's frames. */
export async function readScreen(page, durationMs) {
  const { frames, began, ended } = await page.evaluate(watchClock, durationMs);
  const times = [began, ...frames.map(({ at }) => at), ended];
  const count = frames.length > 0 ? frames.at(-1).presentedFrames - frames[0].presentedFrames + 1 : 0;
  return {
    ages: frames.map(({ age }) => age),
    shown: Math.min(100, (100 * count) / ((30 * (ended - began)) / 1000)),
    longestFreeze: Math.max(...times.slice(1).map((time, index) => time - times[index])),
  };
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
  program.stdout = "";
  await Bun.sleep(durationMs);
  const frames = Array.from(program.stdout.matchAll(/^(\d+) (\d+)\n/gm), ([, at, age]) => ({ at: +at, age: +age }));
  return {
    ages: frames.map(({ age }) => age),
    shown: Math.min(100, (100 * frames.length) / ((30 * durationMs) / 1000)),
    longestFreeze: Math.max(...frames.slice(1).map(({ at }, index) => at - frames[index].at)),
  };
}
