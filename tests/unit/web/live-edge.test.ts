import { expect, test } from "bun:test";
import { LiveEdge } from "../../../src/web/player/live-edge";

/** Plays for a minute, with `burst` seconds arriving at a time, from `lag` behind. */
function play({ burst, lag }, edge = new LiveEdge()) {
  const seen = { jumps: 0, lateStalls: 0, left: 0, rates: new Set() };
  let position = 0;
  for (let now = 0; now < 60; now += burst) {
    const end = lag + now;
    const { rate, jumpTo } = edge.steer(position, 0, end, now);
    seen.rates.add(rate);
    if (jumpTo !== undefined) seen.jumps++;
    seen.left = end - (jumpTo ?? position);
    position = (jumpTo ?? position) + rate * burst;
    if (position <= end + burst) continue;
    position = end + burst;
    edge.noteStall();
    if (now > 30) seen.lateStalls++;
  }
  return seen;
}

test.each([
  [1 / 30, 0.9, 0],
  [1 / 30, 20, 1],
  [0.2, 0.5, 0],
  [1, 0.1, 0],
])("with bursts of %d s and from %d s behind, it settles near the end after %d jumps", (burst, lag, jumps) => {
  const seen = play({ burst, lag });
  expect(seen).toMatchObject({ jumps, lateStalls: 0 });
  expect(seen.left).toBeWithin(0.02, 0.2);
});

test("where the rate must not change, it catches up by one jump", () => {
  const seen = play({ burst: 1 / 30, lag: 0.9 }, new LiveEdge(false));
  expect(seen).toMatchObject({ jumps: 1, lateStalls: 0, rates: new Set([1]) });
  expect(seen.left).toBeWithin(0.02, 0.2);
});

test("it jumps a gap, and stays further back after stalls, within a bound", () => {
  const edge = new LiveEdge();
  expect(edge.steer(3, 5, 5.05, 0).jumpTo).toBe(5);
  for (let stall = 0; stall < 1000; stall++) edge.noteStall();
  expect(edge.steer(0, 0, 10, 0).jumpTo).toBe(8.5);
});
