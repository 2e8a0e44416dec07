import { expect, test } from "bun:test";
import fc from "fast-check";
import { CameraClock } from "../../../../src/media/camera/camera-clock";
import { holds } from "../../../support/property";

const STEP = 40;

/** Frame n is captured at n x STEP by our clock. Gives each frame's time, and by how much that is off its capture. */
function run(seconds, { stampOf = (at) => at, arrivalOf = (at) => at } = {}) {
  const clock = new CameraClock(90_000, false);
  const times = [];
  for (let at = 0; at < 1000 * seconds; at += STEP) {
    times.push(clock.place(Math.round(90 * stampOf(at) - 50_000) >>> 0, arrivalOf(at)));
    if (times.length !== 3) continue;
    const correction = clock.anchor();
    for (const index of times.keys()) times[index] += correction;
  }
  const steps = times.slice(1).map((time, index) => time - times[index]);
  return { steps, errors: times.map((time, index) => time - index * STEP) };
}

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const unevenness = (steps) => largest(steps.map((step) => step - STEP));

test("whatever stalls a link has, the steps stay the camera's own", () => {
  const stalls = fc.array(fc.tuple(fc.integer({ min: 200, max: 3000 }), fc.integer({ min: 0, max: 20_000 })), {
    maxLength: 8,
  });
  holds(
    fc.property(stalls, (gapsAndLengths) => {
      let end = 0;
      const spans = gapsAndLengths.map(([gap, length]) => {
        const from = end + gap;
        end = from + length;
        return [from, end];
      });
      const arrivalOf = (at) => 5 + (spans.find(([from, to]) => at >= from && at < to)?.[1] ?? at);
      const { steps, errors } = run(end / 1000 + 15, { arrivalOf });
      expect([unevenness(steps) < 1e-6, largest(errors) < 5.001]).toEqual([true, true]);
    }),
    100,
  );
});

test.each([
  ["stalls for 3 s, and then has a fifth to spare", 3000, 0, 1.2],
  ["stalls for 5 s, and then has a third to spare", 5000, 0, 1.3],
  ["is a fifth too slow for 20 s", 20_000, 0.8, 5],
  ["is half as fast for 8 s, and then has a quarter to spare", 8000, 0.5, 1.25],
])("a link that %s changes no step", (_, length, during, afterwards) => {
  let now = 0;
  const arrivalOf = (at) => {
    now = Math.max(now, at);
    for (let left = STEP; left > 0; now++) left -= now < 20_000 ? 5 : now < 20_000 + length ? during : afterwards;
    return now;
  };
  expect(unevenness(run(120, { arrivalOf }).steps)).toBeLessThan(0.2);
});

test.each([1.0001, 0.9999, 1.002, 0.99, 1.01])(
  "a clock that runs at %d of ours is followed, by steps that stay even",
  (speed) => {
    const { steps, errors } = run(3600, { stampOf: (at) => at * speed, arrivalOf: (at) => at + (at % 7) });
    expect(largest(errors)).toBeLessThan(400);
    expect(largest(errors.slice(3000))).toBeLessThan(40);
    expect(unevenness(steps)).toBeLessThan(1);
  },
);

test.each([0.5, 2, 1 / 90])("a clock that runs at %d of what it says is soon put right", (speed) => {
  const { steps, errors } = run(120, { stampOf: (at) => at * speed });
  expect(Math.min(...steps)).toBeGreaterThan(0);
  expect([largest(errors.slice(1500)) < 100, unevenness(steps.slice(1500)) < 1]).toEqual([true, true]);
});

test.each([600, 5000, 3_600_000, -600, -3_600_000])("a jump of %d ms in the timestamps does not show", (jump) => {
  const { steps, errors } = run(30, { stampOf: (at) => at + (at >= 8000 ? jump : 0) });
  expect([unevenness(steps) < 1e-6, largest(errors) < 1e-6]).toEqual([true, true]);
});

test("frames that the camera has dropped leave their gap", () => {
  const skip = (at) => at + (at >= 8000 ? 3000 : 0);
  expect(
    run(20, { stampOf: skip, arrivalOf: skip })
      .steps.filter((step) => Math.abs(step - STEP) > 1e-6)
      .map(Math.round),
  ).toEqual([3040]);
});

test("timestamps that stand still give way to the times of arrival", () => {
  const { steps, errors } = run(20, { stampOf: () => 0 });
  expect([Math.min(...steps) > 0, largest(errors.slice(5)) < 1e-6]).toEqual([true, true]);
});
