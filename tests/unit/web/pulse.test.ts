import { expect, test } from "bun:test";
import { Pulse } from "../../../src/web/pulse";

function beating(intervalMs) {
  const pulse = new Pulse();
  pulse.restart(-10 * intervalMs, 0);
  for (let beat = -9; beat <= 0; beat++) pulse.beat(beat * intervalMs);
  return pulse;
}

test("video is stale within a second of its last frame, and a slow camera only after frames that it has missed", () => {
  expect([500, 800].map((now) => beating(33).isStale(now))).toEqual([false, true]);
  expect([2000, 3000].map((now) => beating(1000).isStale(now))).toEqual([false, true]);
});
