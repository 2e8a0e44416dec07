/** What one viewer's slow link costs the others. */
import { hostBehindRouter, throttle } from "../tests/support/links";
import { otherHost } from "../tests/support/network";
import { chromiumOn } from "../tests/support/whep-viewer";
import { oursWithClock, readScreen } from "./clock";
import { figure, quantile, table, target, trial } from "./report";

const WINDOW_MS = 10_000;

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
}
