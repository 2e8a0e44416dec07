/** Saved values and a V4L2 camera, which loses its values with its power, and has automatic modes. */
import { expect, spyOn, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Controls } from "../../../../src/core/streams/controls";
import { readSaved } from "../../../../src/features/saved-controls/file";
import { Store } from "../../../../src/features/saved-controls/store";
import { Emitter } from "../../../../src/platform/base/emitter";
import { log } from "../../../../src/platform/base/log";
import { Warnings } from "../../../../src/platform/base/warnings";
import { afterTest, temporaryFolder } from "../../../support/cleanup";
import { FakeClock } from "../../core/rig";
import { webcam } from "../../worker/v4l2/webcam";

const [TIME, MODE, BRIGHTNESS] = ["camera.exposure_time_absolute", "camera.auto_exposure", "camera.brightness"];
/** The manual value is listed before its mode. */
const NAMES = [TIME, MODE, BRIGHTNESS];
const MANUAL = { [TIME]: 300, [MODE]: "Manual Mode", [BRIGHTNESS]: 20 };

/** `extra` is the pipeline's extra-controls. */
function device(saved, extra = {}) {
  const warned = [];
  for (const spy of [
    spyOn(log, "info").mockImplementation(() => undefined),
    spyOn(log, "warning").mockImplementation((line) => warned.push(line)),
  ])
    afterTest(() => spy.mockRestore());
  const path = join(temporaryFolder(), "saved.json");
  if (saved) writeFileSync(path, JSON.stringify({ version: 1, streams: { left: saved } }));
  const camera = webcam();
  const driver = (name) => camera.control(name.slice("camera.".length));
  const world = { isPlugged: true, hangs: false, warned, driver, cutPower: camera.cutPower };
  const describe = () => (world.isPlugged ? NAMES.map((name) => driver(name).describeForCamera(extra[name])) : []);
  const ask = async ({ type, control, value }) => {
    if (world.hangs) await world.hangs;
    if (type !== "set") return describe();
    try {
      if (world.isPlugged) driver(control).set(value);
    } catch (error) {
      throw new RangeError(error.message);
    }
    return value;
  };
  world.inCamera = () => Object.fromEntries(describe().map(({ name, value }) => [name, value]));
  world.inFile = () => Object.fromEntries(readSaved(path)?.get("left") ?? []);
  world.startDaemon = async (state = "idle") => {
    const clock = new FakeClock();
    const worker = () => (state === "playing" ? { ask } : undefined);
    const controls = new Controls(worker, () => [], { now: clock.now, askIdle: ask });
    controls.configure({ controls: describe(), cameraControls: NAMES }, false);
    const stream = { name: "left", state, controls, warnings: new Warnings(), requireNativeEngine() {} };
    const streams = { all: [stream], get: () => stream, changed: new Emitter() };
    const store = new Store(path, { streams, warnings: new Warnings(), clock });
    store.load();
    const firstWorker = Object.entries(controls.values);
    await clock.advance();
    const unsaved = async () =>
      (await store.read("left")).controls.flatMap(({ name, unsaved }) => (unsaved ? name : []));
    return { store, controls, clock, firstWorker, unsaved };
  };
  return world;
}

test("after a power cut an idle camera and the first worker get the saved values, each mode before its manual value", async () => {
  const world = device();
  const before = await world.startDaemon("playing");
  for (const name of [MODE, TIME]) await before.controls.set(name, MANUAL[name]);
  // As v4l2-ctl would.
  world.driver(BRIGHTNESS).set(20);
  expect(await before.unsaved()).toEqual(NAMES);
  await before.store.save("left");
  expect([await before.unsaved(), before.controls.values]).toEqual([[], MANUAL]);

  world.cutPower();
  const after = await world.startDaemon();
  expect(after.firstWorker.map(([name]) => name)).toEqual([MODE, TIME, BRIGHTNESS]);
  expect([Object.fromEntries(after.firstWorker), world.inCamera(), world.warned]).toEqual([MANUAL, MANUAL, []]);
});

test("what an automatic mode sets is not saved, and a default is, since a camera does not go back to it", async () => {
  const world = device();
  const { store, unsaved } = await world.startDaemon("playing");
  expect(await unsaved()).toEqual([]);
  await store.save("left");
  expect(world.inFile()).toEqual({ [MODE]: "Aperture Priority Mode", [BRIGHTNESS]: -8 });
});

test("saving while the camera is idle after a replug, or away, loses nothing", async () => {
  const world = device(MANUAL);
  const idle = await world.startDaemon();
  world.cutPower();
  await idle.store.save("left");
  expect(world.inFile()).toEqual(MANUAL);

  world.isPlugged = false;
  const away = await world.startDaemon("retrying");
  const { controls } = await away.store.save("left");
  expect([world.inFile(), Object.fromEntries(away.firstWorker)]).toEqual([MANUAL, MANUAL]);
  expect(controls).toContainEqual({ name: TIME, saved: 300, config: null, unsaved: false, problem: null });
});

test("a value in extra-controls is left to the config, even before the camera has been given it", async () => {
  const world = device(undefined, { [BRIGHTNESS]: 30 });
  const { store } = await world.startDaemon();
  expect((await store.save("left")).controls[2]).toMatchObject({ saved: null, config: 30, unsaved: false });
});

test.each([
  [{ [BRIGHTNESS]: 30 }, { [MODE]: "Aperture Priority Mode", [BRIGHTNESS]: 30 }],
  [{ [MODE]: 1 }, { [MODE]: "Manual Mode", [TIME]: 156, [BRIGHTNESS]: -8 }],
])("with the extra-controls %j, a reset gives the camera those, and its defaults", async (extra, expected) => {
  const world = device(MANUAL, extra);
  const { store, controls } = await world.startDaemon("playing");
  await controls.set(MODE, "Aperture Priority Mode");
  expect((await store.reset("left")).warnings).toEqual([]);
  expect(world.inCamera()).toMatchObject(expected);
  expect([world.inFile(), controls.values]).toEqual([{}, {}]);
});

test("a value that the camera refuses is reported, and stays saved until another is chosen", async () => {
  const world = device({ ...MANUAL, [BRIGHTNESS]: 200 });
  const { store, controls } = await world.startDaemon("playing");
  expect(world.inCamera()).toEqual({ ...MANUAL, [BRIGHTNESS]: -8 });
  expect(world.warned).toEqual([expect.stringContaining("camera.brightness takes a whole number from -64 to 64")]);
  expect((await store.save("left")).controls[2]).toMatchObject({
    saved: 200,
    problem: expect.stringContaining("to 64"),
  });
  await controls.set(BRIGHTNESS, 5);
  expect((await store.save("left")).controls[2]).toMatchObject({ saved: 5, problem: null });
});

test("a change that waits behind a camera that hangs is refused in time, and is not made later", async () => {
  const world = device(MANUAL);
  const { store, clock } = await world.startDaemon("playing");
  const { promise, resolve } = Promise.withResolvers();
  world.hangs = promise;
  const changes = Promise.allSettled([store.save("left"), store.reset("left")]);
  await clock.advance(18_000);
  expect((await changes).map(({ reason }) => reason.message)).toEqual(
    Array(2).fill(expect.stringContaining("not confirmed")),
  );
  resolve();
  await store.save("left");
  expect(world.inFile()).toEqual(MANUAL);
});
