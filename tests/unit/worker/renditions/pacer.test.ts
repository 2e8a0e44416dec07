import { expect, test } from "bun:test";
import { FramePacer } from "../../../../src/worker/renditions/pacer";

function paced(framerate, times, arrivals = times) {
  const pacer = new FramePacer(framerate);
  return times.flatMap((time, index) => pacer.admit(time, arrivals[index]) ?? []).map(Math.round);
}
const at = (framerate, count) => Array.from({ length: count }, (_, index) => 5000 + (1000 * index) / framerate);

test.each([
  [30, 15, 150],
  [30, 20, 200],
  [29.97, 10, 100],
  [25, 24, 288],
  [60, 1, 5],
])("%p frames a second thinned to %p leave %p of 300", (source, wanted, count) => {
  expect(Math.abs(paced(wanted, at(source, 300)).length - count)).toBeLessThanOrEqual(1);
});

test("a camera's jitter does not make the kept frames uneven", () => {
  const times = at(30, 60).map((time, index) => time + [0, 4, -4][index % 3]);
  const kept = paced(15, times);
  expect(kept).toHaveLength(30);
  for (const [index, pts] of kept.entries()) expect(Math.abs(pts - (index * 1000) / 15)).toBeLessThan(6);
});

test("time goes on when a file starts again or a timestamp leaps, and a real pause stays one", () => {
  expect(paced(undefined, [900, 940, 0, 40], [0, 40, 80, 120])).toEqual([0, 40, 80, 120]);
  expect(paced(undefined, [0, 40, 9e6, 9e6 + 40], [0, 40, 80, 120])).toEqual([0, 40, 80, 120]);
  expect(paced(undefined, [0, 40, 8040], [0, 40, 8040])).toEqual([0, 40, 8040]);
});

test("a pause is not made up for by a burst", () => {
  expect(paced(10, [0, 5000, 5010, 5020, 5100])).toEqual([0, 5000, 5100]);
});
