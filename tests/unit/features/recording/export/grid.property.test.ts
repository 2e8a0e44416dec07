import { expect, test } from "bun:test";
import fc from "fast-check";
import {
  measureInterval,
  rateOf,
  rowsOf,
  slotsOf,
  withoutBacklogs,
} from "../../../../../src/features/recording/export/grid";
import { partsOf, planPart } from "../../../../../src/features/recording/export/plan";
import { timecodeText } from "../../../../../src/features/recording/export/timecode";
import { holds } from "../../../../support/property";

const T0 = Date.parse("2026-03-01T23:59:59.500Z");
const count = (length, from = 0) => Array.from({ length }, (_, index) => from + index);
const steady = (rate, length, from = 0) => count(length).map((index) => T0 + from + (1000 * index) / rate);
const rateIn = (given) => {
  const times = withoutBacklogs(given);
  const { timescale, ticks } = rateOf(times, measureInterval(times));
  return Number((timescale / ticks).toFixed(2));
};

function sourceOf(stream, times) {
  const frames = times.map((time) => ({ time, key: true }));
  return { stream, video: [{ frames }], audio: [] };
}

const ALL = { from: -Infinity, to: Infinity };

test.each([
  ["30", steady(30, 300), 30],
  ["NTSC", steady(30_000 / 1001, 300), 29.97],
  ["NTSC in whole milliseconds", steady(24_000 / 1001, 600).map(Math.round), 23.98],
  ["a crystal that is a little off", steady(25.003, 3000), 25],
  ["an odd one", steady(27.3, 300), 27.3],
  ["one that halves in the dark", [...steady(15, 300), ...steady(30, 90, 20_000)], 30],
  ["one that has started again", [...steady(30, 100), ...steady(30, 100, 3377)], 30],
  ["one that slows down a little", [...steady(30, 600), ...steady(25, 1500, 20_000)], 30],
  ["one that loses every other frame or so", steady(30, 900).filter((_, index) => (index * index) % 7 < 2), 30],
  [
    "a stall, and its backlog",
    steady(30, 300).map((time, index) => (index > 100 && index < 160 ? T0 + 5333 - 2 * (160 - index) : time)),
    30,
  ],
  ["bursts of three", steady(30, 900).map((_, index) => T0 + 100 * Math.floor(index / 3) + (index % 3)), 30],
  ["a time lapse", steady(0.2, 20), 0.2],
  ["one frame", steady(30, 1), 25],
])("the rate of %s", (_, times, rate) => expect(rateIn(times)).toBe(rate));

const camera = fc.record({
  first: fc.nat(40),
  lost: fc.uniqueArray(fc.integer({ min: 50, max: 270 }), { maxLength: 25 }),
  jitter: fc.array(fc.double({ min: -2, max: 2, noNaN: true }), { minLength: 300, maxLength: 300 }),
});

test("whatever each camera loses, frames of one moment get one number, and each keeps its place in time", () =>
  holds(
    fc.property(
      camera,
      camera,
      fc.integer({ min: -9, max: 9 }),
      fc.constantFrom(24, 25, 30),
      (left, right, skew, rate) => {
        const sources = [left, right].map(({ first, lost, jitter }, side) => {
          const numbers = count(300 - first, first).filter((number) => !lost.includes(number));
          return sourceOf(
            String(side),
            numbers.map((number) => T0 + (1000 * number) / rate + side * skew + jitter[number]),
          );
        });
        const start = Math.max(left.first, right.first);
        for (const [side, { frames, grid }] of planPart(sources, ALL).entries()) {
          expect(grid.length).toBe(300 - start);
          const wrong = [...frames].filter(
            ([number, { time }]) => Math.round(((time - T0 - side * skew) * rate) / 1000) !== start + number,
          );
          expect([wrong, frames.size]).toEqual([[], 300 - start - [left, right][side].lost.length]);
        }
      },
    ),
    60,
  ));

test("any times get rising slots, and no frame is lost or reordered by pairing", () => {
  const times = fc
    .array(fc.double({ min: 0.01, max: 400, noNaN: true }), { minLength: 1, maxLength: 80 })
    .map((steps) => steps.map((_, index) => steps.slice(0, index + 1).reduce((a, b) => a + b, T0)));
  return holds(
    fc.property(fc.array(times, { minLength: 1, maxLength: 3 }), (cameras) => {
      const interval = measureInterval(cameras[0]);
      const rows = rowsOf(cameras, interval);
      for (const [index, own] of cameras.entries())
        expect(rows.flatMap(({ members }) => members[index] ?? [])).toEqual(count(own.length));
      const numbers = slotsOf(
        rows.map(({ time }) => time),
        interval,
      ).map(({ number }) => number);
      expect(numbers.filter((number, index) => !(number > (numbers[index - 1] ?? -1)))).toEqual([]);
      for (const { frames, grid } of planPart(
        cameras.map((own, index) => sourceOf(String(index), own)),
        ALL,
      ))
        expect([...frames.keys()].filter((number) => !(number >= 0 && number < grid.length))).toEqual([]);
    }),
  );
});

test("a frame that was merely stamped late is not taken for a missing one, and keeps its partner", () => {
  const late = steady(30, 90).with(40, T0 + 40.7 * (1000 / 30));
  const reels = planPart([sourceOf("left", steady(30, 90)), sourceOf("right", late)], ALL);
  expect(reels.map(({ frames }) => [...frames.keys()])).toEqual([count(90), count(90)]);
});

test("cameras that drift apart stay within a frame of each other, and the slower has a place left empty", () => {
  const [left, right] = planPart([sourceOf("left", steady(30, 18_000)), sourceOf("right", steady(30.01, 18_006))], ALL);
  const skews = [...left.frames].map(([number, { time }]) => Math.abs((right.frames.get(number)?.time ?? time) - time));
  expect(skews.filter((skew) => skew > 26)).toEqual([]);
  expect([left.grid.length - left.frames.size, right.grid.length - right.frames.size]).toEqual([6, 0]);
});

test("a camera that comes late or ends early does not shorten the others, and one of another rate keeps that", () => {
  const sources = [
    sourceOf("whole", steady(30, 900)),
    sourceOf("late", steady(30, 300, 20_000)),
    sourceOf("slow", steady(10, 150)),
  ];
  const [whole, late, slow] = planPart(sources, ALL, T0);
  expect([whole.frames.size, late.grid.length, [...late.frames.keys()], slow.grid.length, slow.frames.size]).toEqual([
    900,
    900,
    count(300, 600),
    300,
    150,
  ]);
  expect([0, 14, 15].map((frame) => timecodeText(whole.grid, frame))).toEqual([
    "23:59:59:15",
    "23:59:59:29",
    "00:00:00:00",
  ]);
});

test("whatever rates a camera goes through, each frame stays within a frame of its time, and the sound runs evenly", () =>
  holds(
    fc.property(
      fc.array(fc.tuple(fc.constantFrom(30, 29, 25, 20, 15, 7), fc.integer({ min: 3, max: 20 })), {
        minLength: 1,
        maxLength: 4,
      }),
      (stretches) => {
        const times = steady(30, 90);
        for (const [rate, seconds] of stretches)
          times.push(...steady(rate, rate * seconds, times.at(-1) - T0 + 1000 / rate));
        const [{ frames, grid }] = planPart([sourceOf("left", times)], ALL);
        const allowed = (time) => 34 + 0.001 * (time - T0);
        expect([frames.size, grid.rate.timescale / grid.rate.ticks]).toEqual([times.length, 30]);
        expect(
          [...frames].filter(([number, { time }]) => Math.abs((1000 * number) / 30 - (time - T0)) > allowed(time)),
        ).toEqual([]);
        const shifts = count(Math.floor((times.at(-1) - T0) / 100)).map(
          (tenth) => 1000 * grid.placing(T0 + 100 * tenth) - 100 * tenth,
        );
        expect(shifts.filter((shift, index) => Math.abs(shift - shifts[index - 1]) > 20)).toEqual([]);
      },
    ),
    40,
  ));

test("footage with many short gaps goes on in a new part before a count would overflow", () => {
  const source = sourceOf(
    "left",
    count(150).flatMap((take) => steady(60, 10, 540_000 * take)),
  );
  expect(partsOf([source], ALL).map(({ from }) => Math.round(Math.max(0, from - T0) / 540_000))).toEqual([0, 60, 120]);
});

test("with no command to go by, a camera that is late by more than a group of pictures cuts nothing off the other", () => {
  const [left] = planPart([sourceOf("left", steady(30, 900)), sourceOf("right", steady(30, 540, 12_000))], ALL);
  expect(left.frames.size).toBe(900);
});
