/** How much of the time a browser's picture stands still behind a radio, and how old it is. */
import { openFirefox } from "../tests/support/firefox";
import { TONE } from "../tests/support/players";
import { until } from "../tests/support/processes";
import { LINKS, radioHost } from "../tests/support/radio";
import { oursWithClock, pairWithClock, peerWithClock, readScreen } from "./clock";
import { hasMediaMtx } from "./peers";
import { figure, quantile, table, target, trial } from "./report";
import { screenOn } from "./screen";

const KILOBITS = 3000;
const WARM_UP_MS = 6000;
const WINDOW_MS = 60_000;
const BOUNDS = { Mobile: { frozen: 1, age: 200 }, Edge: { frozen: 1, age: 200 }, Far: { frozen: 5, age: 400 } };

const hasPicture = () => document.querySelector("video")?.videoWidth > 0;
const ageOf = ({ ages }) => quantile(ages, 0.95);
const cell = (result) =>
  result ? `${figure(result.frozen, "%")}, ${figure(ageOf(result), " ms")}` : figure(undefined);

async function chromium(host, url) {
  const { page, read } = await screenOn(host);
  await page.goto(url);
  await page.waitForFunction(hasPicture);
  return read;
}

async function firefox(host, url) {
  const tab = await openFirefox(url, { host });
  await until(() => tab.evaluate(hasPicture), "Firefox's picture", 30_000);
  return (durationMs) => readScreen(tab, durationMs);
}

/** Each server's own page. The fades begin once it plays, so that a lost handshake is not what is measured. */
function behind(link, browser, startServer, query = "") {
  return trial(async () => {
    const server = await startServer(KILOBITS);
    const host = await radioHost({ roundTripMs: link.roundTripMs });
    const read = await browser(host, server.pageUrl.replace("127.0.0.1", host.gateway) + query);
    await host.tune(link);
    await Bun.sleep(WARM_UP_MS);
    return read(WINDOW_MS);
  });
}

export async function radio() {
  const rows = [];
  for (const [name, link] of Object.entries(LINKS)) {
    const own = await behind(link, chromium, oursWithClock);
    const peer = hasMediaMtx ? await behind(link, chromium, peerWithClock) : undefined;
    rows.push([name, cell(own), cell(peer)]);
    target(`Chromium frozen on ${name}`, own.frozen, { most: BOUNDS[name].frozen }, "%");
    target(`Chromium's age on ${name}`, ageOf(own), { most: BOUNDS[name].age }, " ms");
    target(`Chromium frozen on ${name}, against MediaMTX`, own.frozen / peer?.frozen, { most: 1 });
  }
  table(["Chromium: frozen, and age", "ros3d-stream", "MediaMTX"], rows);
}

/** What the playout delay gains each kind of viewer. */
export async function radioViewers() {
  const audio = `${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`;
  const rows = [];
  for (const [name, browser, startServer] of [
    ["Chromium", chromium, oursWithClock],
    ["Chromium, with audio", chromium, (kilobits) => oursWithClock(kilobits, { audio })],
    ["The stereo monitor", chromium, pairWithClock],
    ["Firefox", firefox, oursWithClock],
  ]) {
    const cells = [];
    for (const delay of ["auto", "lowest"])
      cells.push(cell(await behind(LINKS.Far, browser, startServer, `&delay=${delay}`)));
    rows.push([name, ...cells]);
  }
  table(["On Far: frozen, and age", "delay=auto", "delay=lowest"], rows);
}
