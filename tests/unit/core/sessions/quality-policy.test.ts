/** The estimate and the policy together, on a link that is a queue in front of a rate. */
import { expect, test } from "bun:test";
import { QualityPolicy } from "../../../../src/core/sessions/quality-policy";
import { Link } from "../../../../src/media/rtp/link";

const RATES = [4000, 1500, 400];
const STEP_MS = 10;

/** `capacity` gives kbit/s by the second. Every 2 s a key frame takes a quarter of a second's bits at once. */
function simulate(seconds, capacity, { feedbackMs = 100, distanceMs = 20 } = {}) {
  const link = new Link();
  const policy = new QualityPolicy(0);
  const queue = [];
  const arrivals = [];
  const result = { changes: [], delays: [] };
  let [current, sentBytes, arrived] = [0, 0, 0];
  link.noteRoundTrip(distanceMs, 0);
  for (let now = 0; now < 1000 * seconds; now += STEP_MS) {
    const rate = RATES[current];
    const media = (rate * (now % 2000 === 0 ? 250 : 0.88 * STEP_MS)) / 8;
    const padding = (Math.max(0, (policy.probeRate(now) ?? 0) - rate) * STEP_MS) / 8;
    sentBytes += media;
    queue.push({ at: now, left: media + padding, sentBytes });
    for (let room = (capacity(now / 1000) * STEP_MS) / 8; queue.length > 0 && room > 0; ) {
      const taken = Math.min(room, queue[0].left);
      room -= taken;
      queue[0].left -= taken;
      if (queue[0].left <= 0) arrivals.push({ ...queue.shift(), knownAt: now + distanceMs });
    }
    while (arrivals[0]?.knownAt <= now) arrived = arrivals.shift().sentBytes;
    if (now % feedbackMs === 0) link.noteDelay(now - ((arrivals[0] ?? queue[0])?.at ?? now), arrived, now);
    result.delays.push(now - (queue[0]?.at ?? now));
    const report = link.hasWorsened || now % 1000 === 0 ? link.take(now) : undefined;
    const wanted = report && policy.judge(report, { rates: RATES, current }, rate, now);
    if (wanted === undefined) continue;
    current = wanted;
    policy.noteChange(now);
    result.changes.push({ second: now / 1000, rate: RATES[current] });
  }
  return result;
}

test.each([
  ["ten times a second", 100],
  ["once a second", 1000],
])("with feedback %s, it goes down within 3 s, ends on the rendition that fits, and stays there", (_, feedbackMs) => {
  const { changes, delays } = simulate(600, (second) => (second < 10 ? 20_000 : 1000), { feedbackMs });
  expect(changes[0].second).toBeWithin(10, 13);
  expect([changes.at(-1).rate, changes.length <= 2]).toEqual([400, true]);
  const settled = delays.slice(40_000 / STEP_MS);
  expect(settled.filter((delay) => delay > 500).length / settled.length).toBeLessThan(0.02);
});

test("a queue that is draining after a change causes no further one", () => {
  expect(simulate(120, (second) => (second < 10 ? 20_000 : 2200)).changes.map(({ rate }) => rate)).toEqual([1500]);
});

test("it comes back up a step at a time once the link has room, and not before it has tried that", () => {
  const { changes } = simulate(150, (second) => (second > 10 && second < 40 ? 1000 : 20_000));
  expect(changes.map(({ rate }) => rate)).toEqual([400, 1500, 4000]);
  expect(changes[1].second).toBeWithin(41, 80);
});

test.each([
  ["a link with just room for key frames", () => 5500, 20],
  ["a satellite's distance", () => 20_000, 600],
  ["a hiccup of 300 ms", (second) => (second % 20 < 19.7 ? 20_000 : 0), 20],
])("%s lowers nothing", (_, capacity, distanceMs) => {
  expect(simulate(120, capacity, { distanceMs }).changes).toEqual([]);
});

test("a link that fails as soon as the larger rendition is taken is tried ever more rarely", () => {
  const policy = new QualityPolicy(0);
  const report = (state) => ({ state, ageMs: 0, queueMs: 0, loss: 0 });
  const raises = [];
  for (let now = 0, current = 0; now < 600_000; now += 1000) {
    const wanted = policy.judge(
      report(current === 0 ? "congested" : "clear"),
      { rates: [800, 400], current },
      400,
      now,
    );
    if (wanted === 0) raises.push(now / 1000);
    if (wanted !== undefined) policy.noteChange(now);
    current = wanted ?? current;
  }
  const waits = raises.slice(1).map((second, at) => second - raises[at]);
  expect(waits.map((wait) => 10 * Math.floor(wait / 10))).toEqual([30, 60, 120, 240]);
});
