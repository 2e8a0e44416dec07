/** The page's delay where UDP is blocked, and what each further browser costs. */
import { framesDecode, mp4Plays, openPage, startBrowser } from "../tests/support/browser";
import { startDaemon, X264 } from "../tests/support/daemon";
import { dropUdp } from "../tests/support/network";
import { TONE } from "../tests/support/players";
import { cpuOf } from "../tests/support/usage";
import { film, hasMediaMtx, mediaMtx, playing } from "./peers";
import { figure, median, quantile, table, target, trial } from "./report";

const FILM = { megabits: 4, size: "320x240", gop: 30 };
const FURTHER_VIEWERS = 4;
const WARM_UP_MS = 5000;
const WINDOW_MS = 10_000;
const DELAY_SAMPLES = 30;
const FLASHING = `videotestsrc name=camera is-live=true pattern=black ! video/x-raw,format=I420,width=640,height=360,framerate=30/1
  ! ${X264} ! rtph264pay name=pay0 ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`;

/** Runs in the page. From the request that changes the camera's picture until the change is on screen. */
async function flash(pattern) {
  const video = document.querySelector("video");
  const pixel = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const began = performance.now();
  const body = JSON.stringify({ value: pattern });
  void fetch("api/v1/streams/stream/controls/camera.pattern", { method: "PUT", body });
  return new Promise((resolve, reject) => {
    const look = (_, { expectedDisplayTime }) => {
      pixel.drawImage(video, 0, 0, 1, 1);
      const isWhite = pixel.getImageData(0, 0, 1, 1).data[0] > 128;
      if (isWhite === (pattern === "white")) resolve(expectedDisplayTime - began);
      else video.requestVideoFrameCallback(look);
    };
    video.requestVideoFrameCallback(look);
    setTimeout(() => reject(new Error("the picture did not change")), 10_000);
  });
}

/** With audio, which makes a browser buffer more. Each includes the request and the wait for the next frame. */
async function delaysWithoutUdp() {
  await dropUdp();
  const daemon = await startDaemon({ main: { pipeline: FLASHING, controls: "camera.pattern" } });
  const page = await openPage(await startBrowser(), daemon.url);
  await mp4Plays(page);
  await Bun.sleep(WARM_UP_MS);
  const delays = [];
  while (delays.length < DELAY_SAMPLES) {
    delays.push(await page.evaluate(flash, delays.length % 2 === 0 ? "white" : "black"));
    await Bun.sleep(200 + 100 * Math.random());
  }
  return delays;
}

/** In percent of a core. */
async function costOfViewer(server) {
  const browser = await startBrowser();
  const loadWith = async (count) => {
    for (let opened = 0; opened < count; opened++) {
      await framesDecode(await openPage(browser, server.url, { viewport: { width: 360, height: 240 } }));
    }
    await Bun.sleep(WARM_UP_MS);
    const before = cpuOf(server.pid);
    await Bun.sleep(WINDOW_MS);
    return (1e5 * (cpuOf(server.pid) - before)) / WINDOW_MS;
  };
  const alone = await loadWith(1);
  return ((await loadWith(FURTHER_VIEWERS)) - alone) / FURTHER_VIEWERS;
}

export async function browser() {
  const file = await film(FILM);
  const delays = await trial(delaysWithoutUdp);
  const cost = await trial(async () => costOfViewer(await startDaemon({ main: { pipeline: playing(file) } })));
  const peerCost = hasMediaMtx ? await trial(async () => costOfViewer(await mediaMtx(file))) : undefined;
  table(
    ["Browser", "ros3d-stream", "MediaMTX"],
    [
      ["Delay with UDP blocked, median", figure(median(delays), " ms"), figure(undefined)],
      ["Delay with UDP blocked, p90", figure(quantile(delays, 0.9), " ms"), figure(undefined)],
      ["A further viewer, of a core", figure(cost, "%"), figure(peerCost, "%")],
    ],
  );
  target("Delay with UDP blocked, p90", quantile(delays, 0.9), { most: 500 }, " ms");
  target("A further 4 Mbit/s browser: CPU against MediaMTX", cost / peerCost, { most: 1 });
}
