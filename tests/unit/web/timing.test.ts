import { expect, test } from "bun:test";
import { FrameWatchdog, RemoteClock } from "../../../src/web/base/timing";

function fedEvery(intervalMs) {
  const watchdog = new FrameWatchdog(-10 * intervalMs);
  for (let frame = -9; frame <= 0; frame++) watchdog.noteFrame(frame * intervalMs);
  return watchdog;
}

test("video is stale within a second of its last frame, and a slow camera only after frames that it has missed", () => {
  expect([500, 800].map((now) => fedEvery(33).isStale(now))).toEqual([false, true]);
  expect([2000, 3000].map((now) => fedEvery(1000).isStale(now))).toEqual([false, true]);
});

test("a remote clock goes by its quickest exchange, and follows a date that has been set", () => {
  const clock = new RemoteClock();
  expect(clock.timeAt(0)).toBeUndefined();
  clock.note(50_010, 0, 20);
  clock.note(51_390, 1000, 1400);
  expect(clock.timeAt(2000)).toBe(52_000);
  for (let sent = 2000; sent < 7000; sent += 1000) clock.note(90_020 + sent, sent, sent + 40);
  expect(clock.timeAt(7000)).toBe(97_000);
});
