/** The page's first frame, and what each further browser costs. */
import { framesDecode, openPage, startBrowser } from "../tests/support/browser";
import { startDaemon } from "../tests/support/daemon";
import { cpuOf } from "../tests/support/usage";
import { examplePipeline, film, hasMediaMtx, mediaMtx, playing } from "./peers";
import { figure, median, table, target, trial } from "./report";

const FILM = { megabits: 4, size: "320x240", gop: 30 };
const FURTHER_VIEWERS = 4;
const WARM_UP_MS = 5000;
const WINDOW_MS = 10_000;

/** From the start of the navigation to the first frame on screen. */
async function firstFrame(startServer) {
  const waits = [];
  while (waits.length < 5) {
    const wait = await trial(async () => {
      const server = await startServer();
      const page = await openPage(await startBrowser(), "about:blank");
      await page.addInitScript(() => {
        const shown = ({ target }) =>
          target.requestVideoFrameCallback((now) => Object.assign(window, { shownAt: now }));
        addEventListener("loadstart", shown, { capture: true });
      });
      // Chromium's own start goes on for a while after it answers.
      await Bun.sleep(2000);
      await page.goto(server.url);
      return (await page.waitForFunction(() => window.shownAt, null, { polling: 200 })).jsonValue();
    });
    waits.push(wait);
  }
  return median(waits);
}

/** In percent of a core. */
async function costOfViewer(server) {
  const browser = await startBrowser();
  const loadWith = async (count) => {
    for (let opened = 0; opened < count; opened++) {
      await framesDecode(await openPage(browser, server.url, { viewport: { width: 200, height: 150 } }));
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
  const first = await firstFrame(() => startDaemon({ main: { pipeline: examplePipeline() } }));
  const cost = await trial(async () => costOfViewer(await startDaemon({ main: { pipeline: playing(file) } })));
  const peerFirst = hasMediaMtx ? await firstFrame(() => mediaMtx(file)) : undefined;
  const peerCost = hasMediaMtx ? await trial(async () => costOfViewer(await mediaMtx(file))) : undefined;
  table(
    ["Browser", "ros3d-stream", "MediaMTX"],
    [
      ["First frame", figure(first, " ms"), figure(peerFirst, " ms")],
      ["A further viewer, of a core", figure(cost, "%"), figure(peerCost, "%")],
    ],
  );
  target("Wait for the first frame against MediaMTX", first / peerFirst, { most: 2.5 });
  target("A further 4 Mbit/s browser: CPU against MediaMTX", cost / peerCost, { most: 1 });
}
