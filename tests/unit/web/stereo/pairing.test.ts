import { expect, test } from "bun:test";
import { Pairing } from "../../../../src/web/stereo/pairing";

const FRAME_MS = 1000 / 30;
const WRAP_MS = 2 ** 32 / 90;

/** Plays two eyes' frames in the order in which they arrive, and returns the numbers of each pair. */
function play(eyes, room = 30) {
  const held = new Set();
  const pairing = new Pairing((frame) => expect(held.delete(frame)).toBe(true));
  const arrivals = eyes.flatMap(({ start = 0, delay = 0, has = () => true, interval }, side) =>
    Array.from({ length: 60 }, (_, number) => {
      const time = start + number * FRAME_MS;
      return { side, number, time: time % WRAP_MS, arrival: time + delay, interval };
    }).filter(({ number }) => has(number)),
  );
  const pairs = [];
  for (const frame of arrivals.sort((a, b) => a.arrival - b.arrival)) {
    held.add(frame);
    if (pairing.add(frame.side, frame, room)) pairs.push(pairing.pair.map(({ number }) => number));
    expect(held.size).toBeLessThanOrEqual(2 * (room + 2));
  }
  pairing.clear();
  expect(held.size).toBe(0);
  return pairs;
}

test.each([
  ["the right one is three frames late", [{}, { delay: 100 }], 60],
  ["the left one is half a second late", [{ delay: 500 }, {}], 60],
  ["their cameras are 12 ms apart", [{ start: 12 }, { delay: 70 }], 60],
  ["their timestamps wrap", [{ start: WRAP_MS - 1001 }, { start: WRAP_MS - 999, delay: 100 }], 60],
  ["one has half the rate", [{}, { has: (number) => number % 2 === 0, delay: 50 }], 30],
  ["one joins late", [{ has: (number) => number >= 45, delay: 50 }, {}], 15],
  ["both lose frames", [{ has: (number) => number % 5 !== 3 }, { has: (number) => number % 5 !== 4, delay: 90 }], 36],
])("each frame meets its own partner and no other when %s", (_, eyes, count) => {
  const pairs = play(eyes);
  expect(pairs.filter(([left, right]) => left !== right)).toEqual([]);
  expect(pairs).toHaveLength(count);
});

test("cameras that are half a frame apart still give a pair for nearly each frame", () => {
  expect(play([{}, { start: FRAME_MS / 2 }]).length).toBeGreaterThan(57);
});

test("an eye that is later than there is room for is not paired with other frames", () => {
  expect(play([{}, { delay: 500, has: (number) => number < 40 }], 6)).toEqual([]);
});

test.each([
  ["from its start, where the device tells the rate", 0, FRAME_MS],
  ["after a while", 20, undefined],
])("a busy page that gets different frames of each eye %s pairs no neighbours", (_, from, interval) => {
  const eye = (remainder) => ({ has: (number) => number < from || number % 2 === remainder, interval });
  const pairs = play([eye(0), eye(1)]);
  expect(pairs).toEqual(Array.from({ length: from }, (_, number) => [number, number]));
});

test("the close frames of a replay do not make cameras of unknown rate look fast for good", () => {
  const pairing = new Pairing(() => undefined);
  for (let step = 0; step < 30; step++) pairing.add(0, { time: 4 * step, mayBeReplayed: true }, 5);
  const paired = Array.from({ length: 40 }, (_, step) => {
    pairing.add(0, { time: 1000 + 33 * step, mayBeReplayed: step < 20 }, 5);
    return pairing.add(1, { time: 1010 + 33 * step }, 5);
  });
  expect(paired.slice(20)).toEqual(Array(20).fill(true));
});
