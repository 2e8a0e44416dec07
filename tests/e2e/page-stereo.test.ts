import { expect, test } from "bun:test";
import { openPage, startBrowser } from "../support/browser";
import { startDaemon } from "../support/daemon";
import { until } from "../support/processes";
import {
  badgeIs,
  isBlack,
  numberIn,
  PROMPT,
  SMALL_WINDOW,
  screenshot,
  screenshots,
  startRig,
  THREE_FRAMES_LATE,
} from "../support/stereo";

/** Over plain HTTP, and not as the device itself. */
const LAN = "10.99.0.1";

async function monitor(daemon, view, prepare) {
  const page = await openPage(await startBrowser(), "about:blank", SMALL_WINDOW);
  await prepare?.(page);
  await page.goto(`http://${LAN}:${daemon.port}/?view=${view}`);
  return page;
}

/** How many frames the right eye is behind the left one in each screenshot, which has to show a scene that moves. */
async function lagsOn(page, count) {
  await page.keyboard.press("3");
  const pairs = (await screenshots(page, count)).map((shot) => [numberIn(shot, 0, 0.5), numberIn(shot, 0.5, 1)]);
  expect(new Set(pairs.map(([left]) => left)).size).toBeGreaterThan(count / 3);
  return pairs.map(([left, right]) => ((left - right) << 24) >> 24);
}

const zerosIn = (lags) => lags.filter((lag) => lag === 0).length;

test("eyes of which one is encoded three frames later have a black difference, after a late join and a restart", async () => {
  const rig = await startRig();
  const streams = rig.streams(PROMPT, THREE_FRAMES_LATE);
  const daemon = await startDaemon({ ...streams, "stream.right": { ...streams["stream.right"], on_demand: false } });
  await daemon.reaches("playing", 1);
  await Bun.sleep(1500);
  const page = await monitor(daemon, "difference");
  await badgeIs(page, "Live, paired");
  const black = (await screenshots(page, 100)).filter(isBlack).length;
  expect(black).toBeGreaterThanOrEqual(99);

  const { restarts } = await daemon.stream(1);
  process.kill(daemon.workers()[0], "SIGKILL");
  await until(async () => (await daemon.stream(1)).restarts > restarts, "the restart");
  await daemon.reaches("playing", 1);
  await until(async () => (await daemon.admin("GET", "/api/v1/status")).body.stereo.skew_ms !== null, "its frames");
  await badgeIs(page, "Live, paired");
  expect(zerosIn(await lagsOn(page, 20))).toBeGreaterThanOrEqual(19);
  expect(page.errors).toEqual([]);
}, 120_000);

test("a browser that is told no capture times says so, and shows how far apart those eyes would be", async () => {
  const rig = await startRig();
  const daemon = await startDaemon(rig.streams(PROMPT, THREE_FRAMES_LATE));
  const page = await monitor(daemon, "left", (blank) =>
    blank.addInitScript(() => {
      delete window.MediaStreamTrackProcessor;
      delete HTMLVideoElement.prototype.requestVideoFrameCallback;
    }),
  );
  await badgeIs(page, "Live, approximate");
  await page.getByText("Pairing is approximate: this browser is not told").waitFor();
  const lags = await lagsOn(page, 12);
  expect(zerosIn(lags)).toBeLessThan(6);
});

test("a browser that hands over no single frames pairs by its video's callback, and says that this is approximate", async () => {
  const rig = await startRig();
  const daemon = await startDaemon(rig.streams(PROMPT, THREE_FRAMES_LATE));
  const page = await monitor(daemon, "left", (blank) =>
    blank.addInitScript(() => delete window.MediaStreamTrackProcessor),
  );
  await badgeIs(page, "Live, approximate");
  await page.getByText("an eye may be a frame off").waitFor();
  const lags = await lagsOn(page, 20);
  expect(lags.filter((lag) => Math.abs(lag) <= 1).length).toBeGreaterThanOrEqual(16);
});

test("as MP4, eyes are paired of which one has a link that takes 300 ms longer", async () => {
  const rig = await startRig();
  const daemon = await startDaemon({ ...rig.streams(), webrtc: { enabled: false } });
  const page = await monitor(daemon, "left", (blank) =>
    blank.routeWebSocket(/left\/live\.mp4/, (socket) => {
      socket.connectToServer().onMessage((message) => setTimeout(() => socket.send(message), 300));
    }),
  );
  await page.getByLabel("Controls of right").getByText("gets it as MP4").waitFor();
  await badgeIs(page, "Live, paired");
  const lags = await lagsOn(page, 20);
  expect(zerosIn(lags)).toBeGreaterThanOrEqual(18);
});

test("the skew is in the status and on the page, and an eye that stops is marked and mixed with nothing", async () => {
  const rig = await startRig();
  rig.skewMs = 6;
  const daemon = await startDaemon(rig.streams());
  const stereo = async () => (await daemon.get("/api/v1/status")).body.stereo;
  const pair = { left: "left", right: "right", layout: "separate", flip_left: "none", flip_right: "none" };
  expect(await stereo()).toEqual({ ...pair, skew_ms: null });
  const page = await monitor(daemon, "difference");
  await page.getByText(/^Skew [5-9]\.\d ms, right later$/).waitFor();
  await until(async () => Math.abs((await stereo()).skew_ms - 7) < 2, "the skew");
  await badgeIs(page, "Live, paired");

  rig.covered.add("right");
  await badgeIs(page, "Left eye only");
  await page.getByText(/^Right eye: No new frame for \d s$/).waitFor();
  const numbers = (await screenshots(page, 5)).map((shot) => numberIn(shot));
  expect(numbers).not.toContain(undefined);
  expect(new Set(numbers).size).toBeGreaterThan(1);
  await page.keyboard.press("2");
  const dimmed = await screenshot(page);
  expect(Math.max(...dimmed.at(0.05, 0.4), ...dimmed.at(0.05, 0.6))).toBeWithin(40, 90);
  await until(async () => (await stereo()).skew_ms === null, "no skew");

  rig.covered.clear();
  await badgeIs(page, "Live, paired");
  expect(page.errors).toEqual([]);
});
