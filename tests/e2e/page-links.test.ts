import { expect, test } from "bun:test";
import { framesDecode, mp4Plays, openPage, playback, startBrowser } from "../support/browser";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { settableDate } from "../support/machine";
import { dropUdp } from "../support/network";
import { until } from "../support/processes";

const WHITE = `${CAMERA.replace("ball", "white")} ! ${X264} ! rtph264pay`;

/** Runs in the page. At each repaint, notes a player that is not live, or has neither a frame nor its cover. */
function noteGaps() {
  const player = document.querySelector("ros3d-player");
  window.gaps = [];
  player.addEventListener("state", ({ detail }) => detail.state === "connecting" && window.gaps.push(detail.state));
  const look = () => {
    const hasFrame = player.querySelector("video").readyState >= HTMLMediaElement.HAVE_CURRENT_DATA;
    if (!hasFrame && player.shadowRoot.querySelector("canvas").hidden) window.gaps.push("no picture");
    requestAnimationFrame(look);
  };
  look();
}

test("a page that an outage has put on MP4 returns to WebRTC by itself, with no gap", async () => {
  const daemon = await startDaemon({ main: { pipeline: WHITE } });
  const page = await openPage(await startBrowser(), daemon.url);
  await framesDecode(page);
  const allowUdp = await dropUdp();
  await mp4Plays(page);
  const tries = () => page.evaluate(() => window.peers.length);
  const before = await tries();
  await until(async () => (await tries()) > before, "a further try at WebRTC");
  await page.evaluate(noteGaps);
  await allowUdp();
  await until(async () => !(await playback(page)).isMp4, "WebRTC", 40_000);
  await framesDecode(page);
  await until(async () => (await daemon.sessions()).map(({ protocol }) => protocol).join() === "webrtc", "one session");
  expect(await page.evaluate(() => window.gaps)).toEqual([]);
  expect(await page.locator("ros3d-player canvas").isHidden()).toBe(true);
  expect(page.errors).toEqual([]);
}, 120_000);

test.each([
  ["WebRTC", {}],
  ["MP4", { enabled: false }],
])("over %s, the page shows the picture's age though the device's clock is hours off", async (_, webrtc) => {
  const date = await settableDate();
  date.step(-5 * 3_600_000);
  const daemon = await startDaemon({ webrtc }, { env: date.env });
  const page = await openPage(await startBrowser(), daemon.url);
  await page.locator("figure .age", { hasText: /^[1-9]\d* ms$/ }).waitFor();
});

test("the page's files come compressed, and a second visit fetches none of them", async () => {
  const daemon = await startDaemon();
  const page = await openPage(await startBrowser(), daemon.url);
  const loaded = async () => {
    await framesDecode(page);
    return page.evaluate(() => performance.getEntriesByType("resource").map((entry) => entry.toJSON()));
  };
  const filesIn = (entries) => entries.filter(({ name }) => /page\.(js|css)/.test(name));
  const first = await loaded();
  expect(filesIn(first).map((file) => file.encodedBodySize < file.decodedBodySize / 2)).toEqual([true, true]);
  expect(first.filter(({ name }) => name.endsWith("permissions"))).toEqual([]);
  await page.goto(`${daemon.url}/?stream=stream`);
  expect(filesIn(await loaded()).map(({ transferSize }) => transferSize)).toEqual([0, 0]);

  const player = await fetch(`${daemon.url}/player.js`, { headers: { "Accept-Encoding": "gzip;q=0" } });
  expect([player.headers.get("Cache-Control"), player.headers.get("Content-Encoding")]).toEqual(["no-cache", null]);
  const again = await fetch(player.url, { headers: { "If-None-Match": player.headers.get("ETag") } });
  expect(again.status).toBe(304);
  expect((await fetch(`${daemon.url}/page.js?v=earlier`)).headers.get("Cache-Control")).toBe("no-cache");
});

test("the page holds the status only for a caller who may see it, and as text", async () => {
  const main = { pipeline: WHITE.replace("videotestsrc", 'videotestsrc name="</script><p>"') };
  const answersOf = async (daemon) => JSON.parse((await daemon.get("/")).body.match(/json">(.*?)<\/script>/s)[1]);
  expect((await answersOf(await startDaemon({ main }))).status.streams).toMatchObject([main]);
  expect(await answersOf(await startDaemon({ main, api: { view_token: "look-4f9a1c" } }))).toBeNull();
});
