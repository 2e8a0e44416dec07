import { expect, test } from "bun:test";
import { PlayoutDelay } from "../../../../src/features/webrtc/playout-delay";

/** The delay at each second, on a link that needs repairs in the seconds that `isLossy` picks. */
function delays(seconds, isLossy, roundTripAt = () => 80) {
  const policy = new PlayoutDelay();
  let resent = 0;
  return Array.from({ length: seconds }, (_, second) => {
    resent += isLossy(second) ? 3 : 0;
    policy.update(resent, roundTripAt(second), 1000 * second);
    return policy.delayMs;
  });
}

const risesIn = (values) => values.filter((value, at) => value > (values[at - 1] ?? 0)).length;

test("a clean link has no delay, and a loss now and then does not give it one", () => {
  expect(new Set(delays(300, (second) => second % 20 === 0))).toEqual(new Set([0]));
});

test("a lossy link gets room for its repairs, and loses it in small steps once it has cleared", () => {
  const values = delays(40, (second) => second < 20);
  expect([values[1], values[29], ...values.slice(30, 34)]).toEqual([120, 120, 80, 40, 0, 0]);
});

test("loss that comes and goes does not make it flap", () => {
  expect(risesIn(delays(600, (second) => second % 30 < 5))).toBeLessThanOrEqual(3);
});

test("it follows a new round trip, but not the jitter of its measure, and stays within what can be resent", () => {
  const roundTrips = (second) => (second < 20 ? 80 + (second % 3) * 4 : second < 30 ? 160 : 3000);
  expect([...new Set(delays(40, () => true, roundTrips))]).toEqual([0, 126, 240, 1000]);
});
