/** What one viewer's slow link, or a crowd, costs the others. */
import { startDaemon } from "../tests/support/daemon";
import { hostBehindRouter, throttle } from "../tests/support/links";
import { otherHost } from "../tests/support/network";
import { must } from "../tests/support/processes";
import { chromiumOn } from "../tests/support/whep-viewer";
import { oursWithClock, readScreen } from "./clock";
import { FILM, film, playing } from "./peers";
import { figure, quantile, table, target, trial } from "./report";
import { udpViewers } from "./viewers";

const WINDOW_MS = 10_000;
const CROWD = 1300;
const CROWD_WINDOWS = 15;
const CROWD_WINDOW_MS = 2000;

async function pageOn(host, daemon) {
  const page = await chromiumOn(host, daemon.pageUrl.replace("127.0.0.1", host.gateway));
  await page.waitForFunction(() => document.querySelector("video")?.videoWidth > 0);
  return page;
}

/** The wired one is watched from the moment that the other's link narrows to 1 Mbit/s, and that one from 10 s on. */
async function twoBrowsers(makeHost) {
  const daemon = await oursWithClock(4000, { "rendition.low": { height: 180, bitrate: 400 } });
  const tablet = await makeHost();
  const [wired, throttled] = [await pageOn(await otherHost(), daemon), await pageOn(tablet, daemon)];
  await Bun.sleep(4000);
  await throttle(tablet, 1000);
  const results = await Promise.all([
    readScreen(wired, 2 * WINDOW_MS),
    Bun.sleep(WINDOW_MS).then(() => readScreen(throttled, WINDOW_MS)),
  ]);
  return { wired: results[0], throttled: results[1] };
}

/** Those who are refused ask again. A collapse shows as a window that delivers much less than an earlier one. */
async function crowd() {
  const main = { pipeline: playing(await film(FILM)), max_clients: 2 * CROWD };
  const daemon = await startDaemon({ main }, { wrap: (command) => ["taskset", "--cpu-list", "0", ...command] });
  const viewers = await udpViewers(CROWD);
  await must(["taskset", "--cpu-list", "--pid", "1", String(viewers.program.pid)]);
  const rates = [];
  let isOver = false;
  const ask = async (ports) => {
    const refused = [];
    for (const port of ports) if ((await daemon.post(`/start?port=${port}`)).status !== 200) refused.push(port);
    // As a player would.
    await Bun.sleep(2000);
    if (!isOver) await ask(refused);
  };
  const asking = ask(viewers.ports);
  for (let since = performance.now(); rates.length < CROWD_WINDOWS; ) {
    await Bun.sleep(CROWD_WINDOW_MS);
    const { packets } = await viewers.take();
    rates.push(packets / (performance.now() - since));
    since = performance.now();
  }
  isOver = true;
  await asking;
  const share = Math.min(...rates.map((rate, at) => rate / Math.max(...rates.slice(0, at + 1))));
  const rampMs = CROWD_WINDOW_MS * (1 + rates.findIndex((rate) => rate >= 0.8 * Math.max(...rates)));
  const sessions = await daemon.sessions();
  const skipped = sessions.reduce((sum, { dropped_frames }) => sum + dropped_frames, 0);
  return { share: 100 * share, served: sessions.length, rampMs, skipped };
}

export async function sharing() {
  const rows = [];
  for (const [where, makeHost] of [
    ["on the device", otherHost],
    ["in a router", hostBehindRouter],
  ]) {
    const { wired, throttled } = await trial(() => twoBrowsers(makeHost));
    const behind = quantile(throttled.ages, 0.9);
    rows.push([
      where,
      figure(wired.shown, "%"),
      figure(wired.longestFreeze, " ms"),
      figure(throttled.shown, "%"),
      figure(behind, " ms"),
    ]);
    target(`Queue ${where}: the wired browser's frames`, wired.shown, { least: 98 }, "%");
    target(`Queue ${where}: the wired browser's longest freeze`, wired.longestFreeze, { most: 300 }, " ms");
    target(`Queue ${where}: the throttled browser's frames`, throttled.shown, { least: 90 }, "%");
    target(`Queue ${where}: the throttled browser's delay, p90`, behind, { most: 500 }, " ms");
  }
  table(["The queue is", "Wired: frames", "Longest freeze", "Throttled: frames", "Delay, p90"], rows);
  const { share, served, rampMs, skipped } = await trial(crowd);
  table(
    [
      `${CROWD} viewers ask one core`,
      "Served",
      "Frames skipped",
      "At 80% of the best rate after",
      "Worst against the best before it",
    ],
    [["", served, skipped, figure(rampMs / 1000, " s"), figure(share, "%")]],
  );
  target(`${CROWD} viewers on one core: the worst rate against the best before it`, share, { least: 80 }, "%");
}
