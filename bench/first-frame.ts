/** From the start of a navigation to the first frame on screen, in a browser that has never been there. */
import { openPage, startBrowser } from "../tests/support/browser";
import { startDaemon } from "../tests/support/daemon";
import { dropUdp } from "../tests/support/network";
import { LINKS, radioHost } from "../tests/support/radio";
import { chromiumOn } from "../tests/support/whep-viewer";
import { oursWithClock, peerWithClock } from "./clock";
import { examplePipeline, hasMediaMtx } from "./peers";
import { figure, median, table, target, trial } from "./report";

const KILOBITS = 3000;
const KEY_FRAMES = 30;
const RUNS = 9;

async function firstFrameIn(page, url, run = 0) {
  await page.addInitScript(() => {
    const shown = ({ target }) => target.requestVideoFrameCallback((now) => Object.assign(window, { shownAt: now }));
    addEventListener("loadstart", shown, { capture: true });
  });
  // Chromium's own start goes on for a while after it answers. The rest spreads the runs between two key frames.
  await Bun.sleep(2000 + (1000 * run) / RUNS);
  await page.goto(url);
  return (await page.waitForFunction(() => window.shownAt, null, { polling: 200 })).jsonValue();
}

async function medianOf(measure) {
  const waits = [];
  while (waits.length < RUNS) waits.push(await trial(() => measure(waits.length)));
  return median(waits);
}

/** Both servers relay one camera that is running, and cannot ask it for a key frame. */
function running(startServer, link) {
  return medianOf(async (run) => {
    const { url } = await startServer(KILOBITS, { keyFrames: KEY_FRAMES });
    const host = await radioHost(link);
    return firstFrameIn(await chromiumOn(host), url.replace("127.0.0.1", host.gateway), run);
  });
}

async function onDemand() {
  const { url } = await startDaemon({ main: { pipeline: examplePipeline() } });
  return firstFrameIn(await openPage(await startBrowser(), "about:blank"), url);
}

export async function firstFrame() {
  const rows = [];
  for (const [name, link] of Object.entries({ "a wire": {}, Mobile: LINKS.Mobile })) {
    const own = await running(oursWithClock, link);
    const peer = hasMediaMtx ? await running(peerWithClock, link) : undefined;
    rows.push([`On ${name}`, figure(own, " ms"), figure(peer, " ms")]);
    target(`First frame on ${name}, against MediaMTX`, own / peer, { most: 1 });
  }
  const withoutUdp = await medianOf(() => dropUdp().then(onDemand));
  rows.push(["With the pipeline to start", figure(await medianOf(onDemand), " ms"), figure(undefined)]);
  rows.push(["The same, with UDP blocked", figure(withoutUdp, " ms"), figure(undefined)]);
  table(["First frame in a cold browser", "ros3d-stream", "MediaMTX"], rows);
  target("First frame with UDP blocked", withoutUdp, { most: 3000 }, " ms");
}
