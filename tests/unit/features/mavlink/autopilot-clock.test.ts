import { expect, test } from "bun:test";
import { AutopilotClock } from "../../../../src/features/mavlink/autopilot-clock";

function timesOf(messages) {
  const clock = new AutopilotClock();
  return messages.map(([sent, arrival]) => clock.timeOf("ATTITUDE", sent, arrival));
}

test("messages that a stalled router gives all at once keep their own times", () => {
  expect(
    timesOf([
      [1000, 50_005],
      [1250, 50_300],
      [1500, 80_000],
      [1750, 80_000],
    ]),
  ).toEqual([50_005, 50_255, 50_505, 50_755]);
});

test("an autopilot that boots again, or leaves its time at one value, is dated by arrival", () => {
  expect(
    timesOf([
      [90_000, 100],
      [500, 9000],
      [500, 9250],
      [0, 9500],
    ]),
  ).toEqual([100, 9000, 9250, 9500]);
});
