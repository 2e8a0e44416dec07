import { expect, test } from "bun:test";
import { FrameWatchdog } from "../../../src/web/base/timing";

function fedEvery(intervalMs) {
  const watchdog = new FrameWatchdog(-10 * intervalMs);
  for (let frame = -9; frame <= 0; frame++) watchdog.noteFrame(frame * intervalMs);
  return watchdog;
}

test("video is stale within a second of its last frame, and a slow camera only after frames that it has missed", () => {
  expect([500, 800].map((now) => fedEvery(33).isStale(now))).toEqual([false, true]);
  expect([2000, 3000].map((now) => fedEvery(1000).isStale(now))).toEqual([false, true]);
});
