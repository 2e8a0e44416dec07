/** From capture to display, in Chromium and rtspsrc. */
import { otherHost } from "../tests/support/network";
import { oursWithClock, peerWithClock, readRtsp } from "./clock";
import { hasMediaMtx } from "./peers";
import { figure, median, quantile, table, target, trial } from "./report";
import { screenOn } from "./screen";

const KILOBITS = 3000;
const WARM_UP_MS = 6000;
const WINDOW_MS = 12_000;

/** Each server's own page, on another host. */
async function inChromium(startServer) {
  const server = await startServer(KILOBITS);
  const host = await otherHost();
  const url = server.pageUrl.replace("127.0.0.1", host.gateway);
  const { page, read } = await screenOn(host);
  await page.goto(url);
  await page.waitForFunction(() => document.querySelector("video")?.videoWidth > 0);
  await Bun.sleep(WARM_UP_MS);
  return read(WINDOW_MS);
}

async function inRtspsrc(startServer) {
  return readRtsp((await startServer(KILOBITS)).rtspUrl, WARM_UP_MS, WINDOW_MS);
}

function cell(result) {
  if (!result) return figure(undefined);
  const { ages, shown, longestFreeze } = result;
  const delays = `${figure(median(ages))} and ${figure(quantile(ages, 0.9), " ms")}`;
  return `${delays}, ${figure(shown, "%")} shown, longest freeze ${figure(longestFreeze, " ms")}`;
}

export async function delay() {
  const rows = [];
  for (const [name, measure] of [
    ["Chromium", inChromium],
    ["rtspsrc", inRtspsrc],
  ]) {
    const own = await trial(() => measure(oursWithClock));
    rows.push({
      name,
      own,
      peer: hasMediaMtx ? await trial(() => measure(peerWithClock)) : undefined,
    });
  }
  table(
    ["Capture to display, median and p90", "ros3d-stream", "MediaMTX"],
    rows.map(({ name, own, peer }) => [name, cell(own), cell(peer)]),
  );
  target(
    "Capture to display in Chromium against MediaMTX",
    median(rows[0].own.ages) / median(rows[0].peer?.ages ?? []),
    { most: 1 },
  );
}
