import { expect, test } from "bun:test";
import { Controls } from "../../../../src/core/streams/controls";
import { UserError } from "../../../../src/platform/base/errors";

const NAME = "camera.brightness";

function rig() {
  const world = { now: 0, brightness: 128, isPlugged: true, worker: undefined, idleQuestions: 0 };
  world.answer = async ({ type, value }) => {
    if (type === "set" && world.isPlugged) world.brightness = value;
    if (type === "set") return value;
    return world.isPlugged ? [{ name: NAME, type: "integer", value: world.brightness, min: 0, max: 255 }] : [];
  };
  const askIdle = (question) => ++world.idleQuestions && world.answer(question);
  const controls = new Controls(
    () => world.worker,
    () => [],
    { now: () => world.now, askIdle },
  );
  controls.configure({ controls: [], cameraControls: [NAME] }, false);
  return { world, controls, value: async () => (await controls.read())[0]?.value };
}

test("an idle camera is asked once for many readers, and again only after a while; a worker's each time", async () => {
  const { world, value } = rig();
  expect(await Promise.all([value(), value()])).toEqual([128, 128]);
  world.brightness = 7;
  expect([await value(), world.idleQuestions]).toEqual([128, 1]);
  world.now += 3000;
  expect(await value()).toBe(7);
  Object.assign(world, { worker: { ask: world.answer }, brightness: 8 });
  expect([await value(), world.idleQuestions]).toEqual([8, 2]);
});

test("a value set while the camera is away is kept for the next worker, but is not shown as the camera's", async () => {
  const { world, controls, value } = rig();
  await value();
  Object.assign(world, { isPlugged: false, worker: { ask: () => Promise.reject(new UserError("it has ended")) } });
  await controls.set(NAME, 200);
  world.isPlugged = true;
  expect([await value(), controls.values]).toEqual([128, { [NAME]: 200 }]);
});

test("questions do not pile up behind a camera that hangs", async () => {
  const { world, controls, value } = rig();
  await value();
  world.worker = { ask: () => new Promise(() => undefined) };
  const attempts = Array.from({ length: 40 }, () => controls.set(NAME, 1));
  await expect(Promise.race(attempts)).rejects.toThrow("slow to answer");
});

test("a worker that starts while a value is being set without one is given that value too", async () => {
  const { world, controls, value } = rig();
  await value();
  const { answer } = world;
  world.isPlugged = false;
  world.answer = async (question) => {
    const taken = await answer(question);
    Object.assign(world, { isPlugged: true, worker: { ask: answer } });
    return taken;
  };
  await controls.set(NAME, 200);
  expect(world.brightness).toBe(200);
});
