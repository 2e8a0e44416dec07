import { expect, test } from "bun:test";
import { Poses } from "../../../../src/features/data/poses";
import { FakeClock } from "../../core/rig";

function track(...samples) {
  const clock = new FakeClock();
  const poses = new Poses(clock);
  for (const [time, latitude] of samples)
    poses.notePosition(time, latitude === null ? null : { latitude, longitude: 8 });
  return { clock, poses, latitudeAt: async (time) => (await poses.at(clock.offset + time, 0)).position?.latitude };
}

test.each([
  [
    "between two fixes",
    [
      [0, 10],
      [1000, 20],
    ],
    250,
    12.5,
  ],
  [
    "between two that came out of order",
    [
      [1000, 20],
      [0, 10],
    ],
    250,
    12.5,
  ],
  [
    "before the next is due",
    [
      [0, 10],
      [1000, 20],
    ],
    2000,
    30,
  ],
  [
    "once the next is overdue",
    [
      [0, 10],
      [1000, 20],
    ],
    2300,
    undefined,
  ],
  [
    "in a long gap",
    [
      [0, 10],
      [250, 11],
      [9000, 20],
    ],
    4000,
    undefined,
  ],
  [
    "after the fix was lost",
    [
      [0, 10],
      [250, 11],
      [500, null],
    ],
    510,
    undefined,
  ],
  ["just after a single fix", [[0, 10]], 100, 10],
  ["long after a single fix", [[0, 10]], 600, undefined],
  ["before the first fix", [[1000, 10]], 0, undefined],
])("a position %s", async (_, samples, time, latitude) => {
  expect(await track(...samples).latitudeAt(time)).toBe(latitude);
});

test("longitude and yaw go the short way round", async () => {
  const { poses, clock } = track();
  for (const [time, angle] of [
    [0, 179],
    [1000, -177],
  ]) {
    poses.notePosition(time, { latitude: 0, longitude: angle, altitude: time });
    poses.noteAttitude(time, { roll: 0, pitch: 0, yaw: angle });
  }
  expect(await poses.at(clock.offset + 500, 0)).toMatchObject({
    position: { longitude: -179, altitude: 500 },
    attitude: { yaw: -179 },
  });
});

test("a photo waits for the next fix, and no longer than it may", async () => {
  const { poses, clock } = track([-1000, 0], [0, 10]);
  await clock.advance(500);
  const [patient, hasty] = [1200, 100].map((patienceMs) => poses.at(clock.wallTime(), patienceMs));
  await clock.advance(500);
  poses.notePosition(1000, { latitude: 0, longitude: 8 });
  expect([(await patient).position.latitude, (await hasty).position.latitude]).toEqual([5, 15]);
});

test.each([
  ["is years ahead", 1e11, 1e11],
  ["agrees", 300, 0],
  ["is behind", -1e11, 0],
])("where the autopilot's date %s", async (_, lead, correction) => {
  const { poses, clock } = track();
  poses.noteDate(0, clock.offset + lead);
  expect((await poses.at(clock.offset, 0)).time).toBe(clock.offset + correction);
});
