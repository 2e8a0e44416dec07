import { expect, test } from "bun:test";
import { skewBetween } from "../../../../src/features/stereo/skew";

const frames = (start, interval = 40, count = 50) =>
  Array.from({ length: count }, (_, index) => start + index * interval);

test.each([
  ["right is later", frames(0), frames(7), 7],
  ["left is later", frames(7), frames(0), -7],
  ["right is nearly a frame later", frames(0), frames(35), -5],
  ["they were reported a second apart", frames(0), frames(1003), 3],
  ["right has half the rate", frames(0), frames(4, 80), 4],
  ["left has half the rate", frames(0, 80), frames(4), 4],
  [
    "right drops frames, and has B-frames",
    frames(0),
    frames(6)
      .filter((_, index) => index % 4)
      .reverse(),
    6,
  ],
  ["they have no time in common", frames(0), frames(9000), undefined],
  ["one has no frames", frames(0), [], undefined],
])("the skew when %s", (_, left, right, skew) => {
  expect(skewBetween(left, right)).toBe(skew);
});

test("cameras half a frame apart do not average out to none", () => {
  const right = frames(20).map((time, index) => time + (index % 2 ? 0.5 : -0.5));
  expect(Math.abs(skewBetween(frames(0), right))).toBeWithin(19, 21);
});
