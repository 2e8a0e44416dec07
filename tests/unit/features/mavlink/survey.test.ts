/** The sequences are those in the sources of PX4, ArduPilot and QGroundControl's survey plan. */
import { expect, test } from "bun:test";
import { Refusal } from "../../../../src/platform/base/refusal";
import { flight } from "./flight";

const [DIGICAM, DISTANCE, INTERVAL, MODE, STATUS, CAPTURE, STOP, CONTROL] = [203, 206, 214, 530, 527, 2000, 2001, 2003];
const AUTOPILOT = [1, 1];
const SHOOT = [0, 0, 0, 0, 1];
const NONE = Number.NaN;

/** It flies east at 60° north, where a metre is just under 179.8 units of longitude. Positions come ten times a second. */
async function survey({ lon = 100_000_000 } = {}) {
  const rig = await flight("on_demand = true");
  const { command, receive, clock, all } = rig;
  let east = 0;
  let number = 0;
  const report = () => {
    const fields = {
      lat: 600_000_000,
      lon: ((lon + 179.8 * east + 180e7) % 360e7) - 180e7,
      alt: 1000 * east,
      relativeAlt: 1000 * east,
    };
    receive({ name: "GLOBAL_POSITION_INT", fields }, undefined, AUTOPILOT);
  };
  const autopilot = (id, params, options) => command(id, params, { from: AUTOPILOT, wait: 5, ...options });
  return {
    ...rig,
    autopilot,
    report,
    /** How far it had flown at each photo, which the altitude carries. */
    places: () => all("CAMERA_IMAGE_CAPTURED").map(({ relativeAlt }) => Math.round(relativeAlt / 1000)),
    mission: (id, params, options) => autopilot(id, params, { targetComponent: 0, ...options }),
    async px4Trigger() {
      await autopilot(CAPTURE, [0, 0, 1, ++number]);
      await autopilot(DIGICAM, [NONE, NONE, NONE, NONE, 1], { targetSystem: 0 });
    },
    async fly(metres, step = 1) {
      for (let flown = 0; flown < metres; flown += step) {
        east += step;
        report();
        await clock.advance(100);
      }
    },
  };
}

test("the survey mode is taken, told and listed among the camera's abilities", async () => {
  const { command, all, results } = await flight();
  await command(MODE, [0, 2]);
  await command(521);
  expect([results(), all("CAMERA_SETTINGS")[0].modeId, all("CAMERA_INFORMATION")[0].flags & 32]).toEqual([
    [0, 0],
    2,
    32,
  ]);
});

test("PX4 with its trigger off leaves the counting to the camera, whose stream runs meanwhile", async () => {
  const { mission, report, fly, places, stream, results, clock } = await survey();
  report();
  await mission(DISTANCE, [20, 0, 1]);
  await fly(70);
  expect(stream.state).toBe("playing");
  await mission(DISTANCE, [0, 0, 1]);
  await fly(50);
  await clock.advance(20_000);
  expect([places(), results(), stream.state]).toEqual([[0, 20, 40, 60, 70], [0, 0], "idle"]);
});

test("PX4 with its trigger on gets one photo for each trigger, although it counts a little later than the camera", async () => {
  const { mission, report, px4Trigger, fly, places, results } = await survey();
  report();
  await mission(DISTANCE, [20, 0, 1], { wait: 50 });
  await px4Trigger();
  for (const _ of [1, 2, 3]) {
    await fly(24);
    await px4Trigger();
  }
  await fly(8);
  await mission(DISTANCE, [0, 0, 1], { wait: 50 });
  await px4Trigger();
  await fly(50);
  expect([places(), new Set(results())]).toEqual([[0, 24, 48, 72, 80], new Set([0])]);
});

test("a mission's single photo, which PX4 sends three times, is one photo and does not end a survey", async () => {
  const { mission, autopilot, report, px4Trigger, fly, places } = await survey();
  report();
  await mission(DISTANCE, [20]);
  await fly(25);
  await autopilot(DIGICAM, SHOOT, { wait: 50 });
  await px4Trigger();
  await fly(55);
  expect(places()).toEqual([20, 25, 55, 75]);
});

test("PX4's retries take no photo, whatever has come between", async () => {
  const { mission, autopilot, px4Trigger, disk, clock } = await survey();
  await mission(DISTANCE, [20, 0, 1], { wait: 50 });
  await px4Trigger();
  await clock.advance(300);
  await px4Trigger();
  await clock.advance(300);
  await mission(DISTANCE, [20, 0, 1], { confirmation: 1 });
  await autopilot(CAPTURE, [0, 0, 1, 1], { confirmation: 1, wait: 2000 });
  expect(disk.asked).toHaveLength(2);
  // This trigger's IMAGE_START_CAPTURE was lost.
  await autopilot(DIGICAM, SHOOT, { wait: 500 });
  await autopilot(CAPTURE, [0, 0, 1, 3], { confirmation: 1, wait: 100 });
  expect(disk.asked).toHaveLength(3);
});

test("ArduPilot's DO_DIGICAM_CONTROL is a photo each time, even while the last is being written", async () => {
  const { mission, disk, clock, places } = await survey();
  disk.delay = 900;
  for (const sequence of [1, 2, 2, 3]) await mission(DIGICAM, SHOOT, { targetSystem: 0, sequence, wait: 400 });
  await clock.advance(1000);
  expect([disk.asked, places().length]).toEqual([[0, 400, 1200], 3]);
});

test("a ground station's command to all components, which ArduPilot also obeys, is one photo", async () => {
  const { command, autopilot, disk, results } = await survey();
  await command(DIGICAM, SHOOT, { targetComponent: 0, wait: 30 });
  await autopilot(CAPTURE, [0, 0, 1, 1], { wait: 400 });
  await command(CAPTURE, [0, 0, 1]);
  expect([disk.asked, results()]).toEqual([
    [0, 430],
    [0, 0, 0],
  ]);
});

test("each command of one trigger learns that its photo has failed", async () => {
  const { px4Trigger, disk, clock, results } = await survey();
  disk.fault = new Refusal("unavailable", "the camera is away");
  await px4Trigger();
  await clock.advance(100);
  expect([disk.asked.length, results()]).toEqual([1, [4, 4]]);
});

test("coarse positions do not widen the spacing, nor does the 180th meridian take a photo", async () => {
  const { command, report, fly, places } = await survey({ lon: 180e7 - 5000 });
  report();
  await command(DISTANCE, [10]);
  await fly(60, 3);
  expect(places()).toEqual([12, 21, 30, 42, 51, 60]);
});

test("an interrupted mission pauses the survey, a pilot's photo does not move it, and the stop button ends it", async () => {
  const { mission, command, report, fly, places, all } = await survey();
  report();
  await mission(DISTANCE, [20]);
  await fly(10);
  await command(CAPTURE, [0, 0, 1]);
  await fly(15);
  await command(STATUS);
  await mission(CONTROL, [-1, 0, 1]);
  await fly(50);
  await mission(CONTROL, [-1, 0, 0]);
  await fly(25);
  await command(STOP);
  await fly(50);
  await command(STATUS);
  expect(places()).toEqual([10, 20, 95]);
  expect(all("CAMERA_CAPTURE_STATUS").map(({ imageStatus }) => imageStatus)).toEqual([2, 0]);
});

test("an interval runs once the trigger is enabled, and gives way to an autopilot that keeps it too", async () => {
  const { mission, px4Trigger, disk, clock } = await survey();
  await mission(INTERVAL, [2000], { wait: 5000 });
  await mission(CONTROL, [1, -1, -1], { wait: 5000 });
  for (const _ of [1, 2]) {
    await px4Trigger();
    await clock.advance(2290);
  }
  await mission(CONTROL, [0, -1, -1], { wait: 10_000 });
  expect(disk.asked).toEqual([7000, 9000, 10_000, 12_300]);
});

test("a distance with no position is told of once, zeros are no position, and the count starts with the first", async () => {
  const { command, camera, receive, report, fly, places, logged } = await survey();
  await command(DISTANCE, [20]);
  for (const _ of [1, 2]) {
    receive({ name: "GLOBAL_POSITION_INT", fields: {} }, undefined, AUTOPILOT);
    camera.beat();
  }
  report();
  await fly(30);
  expect(logged.filter((line) => line.includes("no position from the autopilot"))).toHaveLength(1);
  expect(places()).toEqual([20]);
});

test("a survey outlasts a camera that drops out, and ends at a full disk", async () => {
  const { command, report, fly, disk, all } = await survey();
  report();
  await command(DISTANCE, [10]);
  for (const reason of ["unavailable", undefined, "no_room", undefined]) {
    disk.fault = reason && new Refusal(reason, "no photo");
    await fly(10);
  }
  expect(all("CAMERA_IMAGE_CAPTURED").map(({ captureResult }) => captureResult)).toEqual([0, 1, 0]);
});

test("a distance for another camera is not this one's", async () => {
  const { mission, report, fly, sent } = await survey();
  report();
  await mission(DISTANCE, [10, 0, 1, 101]);
  await fly(30);
  expect(sent).toEqual([]);
});

test("photos that follow each other are one recording, and a series or a long pause begins another", async () => {
  const { command, disk, clock } = await flight();
  const shoot = (wait) => command(203, [0, 0, 0, 0, 1], { wait });
  for (const wait of [6000, 60_000, 121_000]) await shoot(wait);
  expect([disk.asked.length, disk.albums]).toEqual([3, 1]);
  await shoot(6000);
  await command(2000, [0, 300, 3]);
  await clock.advance(700_000);
  expect([disk.asked.length, disk.albums]).toEqual([7, 3]);
});
