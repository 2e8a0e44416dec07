import { expect, test } from "bun:test";
import { rig } from "../rig";

test("a stream runs from its first viewer until the linger after its last, which a return cancels", async () => {
  const { clock, engine, join, stream } = rig("linger = 5");
  await clock.advance(1000);
  expect(engine.workers).toEqual([]);
  for (let visit = 0; visit < 2; visit++) {
    (await join()).close("done");
    await clock.advance(4999);
  }
  expect([stream.state, engine.workers.length]).toEqual(["playing", 1]);
  await clock.advance(1);
  expect([stream.state, engine.worker.state]).toEqual(["idle", "stopped"]);
});

test.each(["on_demand = false", "destinations = 10.0.0.9:6000"])("with %s it runs unwatched", async (keys) => {
  const { clock, stream } = rig(keys);
  await clock.advance(100_000);
  expect(stream.status()).toMatchObject({ state: "playing", restarts: 0 });
});

test("a new worker waits until the old one has let go of the camera", async () => {
  const { clock, engine, join } = rig("linger = 0");
  engine.stopTime = 2000;
  (await join()).close("done");
  await clock.advance(500);
  await Promise.all([join(), clock.advance(2000)]);
  expect(engine.workers.map(({ startedAt }) => startedAt)).toEqual([0, 2000]);
});

test("an idle stream is probed once, for all who ask", async () => {
  const { engine, stream } = rig();
  await Promise.all([stream.describe(), stream.describe()]);
  expect(await stream.describe()).toMatchObject([{ encoding: "H264" }]);
  expect([engine.probes, engine.workers]).toEqual([1, []]);
});

test("a disabled stream is neither started nor probed", async () => {
  const { engine, join, stream } = rig("on_demand = false\n[camera]\nautostart = false");
  await expect(join()).rejects.toThrow("disabled");
  await expect(stream.describe()).rejects.toThrow("disabled");
  expect([engine.probes, engine.workers]).toEqual([0, []]);
});

test("a reload restarts only a changed pipeline, with its targets, and closes a removed stream's viewers", async () => {
  const other = "[stream.b]\npipeline = audiotestsrc ! rtpL16pay";
  const { clock, engine, join, reload } = rig(other);
  const sessions = [await join(5000), await join(5002, { stream: "b" })];
  reload(`linger = 9\n${other} pt=100`);
  await clock.advance();
  expect(engine.workers.map(({ state }) => state)).toEqual(["running", "stopped", "running"]);
  expect(engine.worker.targets).toEqual(engine.workers[1].targets);
  reload("");
  expect(sessions.map(({ closed }) => closed)).toEqual([false, true]);
});

test.each([
  ["is renamed", "[stream.c]\npipeline = v4l2src device=a ! rtpvrawpay\non_demand = false"],
  [
    "gives its camera to another",
    "[stream.a]\npipeline = fakesrc ! rtpvrawpay\n[stream.b]\npipeline = v4l2src device=a ! rtpvrawpay\non_demand = false",
  ],
])("when a stream %s, no new worker starts before the old one has gone", async (_, next) => {
  const { clock, engine, reload } = rig("[stream.a]\npipeline = v4l2src device=a ! rtpvrawpay\non_demand = false");
  await clock.advance();
  engine.stopTime = 2000;
  reload(next);
  await clock.advance(500);
  reload(`linger = 9\n${next}`);
  await clock.advance(2000);
  const withCamera = engine.workers.filter(({ recipe }) => recipe.pipeline.includes("device=a"));
  expect(withCamera.map(({ startedAt }) => startedAt)).toEqual([0, 2000]);
});
