import { expect, test } from "bun:test";
import { rig } from "../rig";

const waits = ({ workers }) => workers.slice(1).map(({ startedAt }, n) => startedAt - workers[n].startedAt);

test("a failing pipeline restarts at once, then ever slower, is logged once, and keeps its viewers", async () => {
  const { clock, engine, join, logged, stream } = rig();
  const session = await join();
  engine.fault = "no camera";
  engine.worker.fail("no camera");
  await clock.advance(12_000);
  expect(waits(engine)).toEqual([0, 250, 500, 1000, 2000, 4000, 4000]);
  expect(stream.status()).toMatchObject({ state: "retrying", error: "no camera", restarts: 7 });
  engine.fault = undefined;
  await clock.advance(4000);
  expect(stream.status()).toMatchObject({ state: "playing", error: null, last_error: "no camera" });
  expect([session.closed, engine.worker.targets]).toEqual([false, engine.workers[0].targets]);
  expect(logged.slice(1)).toEqual(["stream: no camera; restarting it", "stream: playing again"]);
});

test("the back-off starts afresh only after a while of playing", async () => {
  const { clock, engine } = rig("on_demand = false");
  for (const played of [100, 100, 350, 2000]) {
    await clock.advance(played);
    engine.worker.fail("unplugged");
  }
  await clock.advance();
  expect(waits(engine)).toEqual([100, 100 + 250, 100 + 500, 1500]);
});

test("a start on a failing stream is refused with the reason, less any password, and it then goes idle", async () => {
  const { clock, engine, hub, join, stream } = rig();
  engine.fault = "cannot reach rtsp://me:hunter22@camera/";
  const [refusal] = await Promise.all([join().catch((error) => error), clock.advance(3000)]);
  expect(refusal).toMatchObject({ reason: "unavailable", message: expect.stringContaining("rtsp://***@camera/") });
  expect([hub.sessions.all.length, stream.state]).toEqual([0, "idle"]);
});

test("a caller cuts a long back-off short, but a flood of them cannot", async () => {
  const { clock, engine, join } = rig("on_demand = false");
  engine.fault = "no camera";
  await clock.advance(8500);
  const before = engine.workers.length;
  for (let port = 5000; port < 5020; port++) {
    join(port).catch(() => undefined);
    await clock.advance(10);
  }
  expect(engine.workers.length).toBe(before + 1);
});

test.each([
  ["stall_timeout = 4", 4000],
  ["", 10_000],
])("with %j a silent source is restarted after %d ms", async (keys, timeout) => {
  const { clock, engine, join, stream } = rig(keys);
  await join();
  engine.worker.quietSince = 0;
  await clock.advance(timeout + 500);
  expect([waits(engine), stream.status().last_error]).toEqual([[timeout], expect.stringContaining("stalled")]);
});

test("with stall_timeout = 0 silence is no fault, but a frozen worker is still killed", async () => {
  const { clock, engine } = rig("stall_timeout = 0\non_demand = false");
  await clock.advance();
  engine.worker.quietSince = 0;
  await clock.advance(100_000);
  engine.worker.frozen = true;
  await clock.advance(5000);
  expect([waits(engine), engine.workers[0].state]).toEqual([[105_000], "killed"]);
});

test("what an abandoned worker still says is ignored", async () => {
  const { clock, engine, join, stream } = rig();
  await join();
  engine.worker.fail("first");
  await clock.advance();
  engine.workers[0].fail("late");
  expect(stream.status()).toMatchObject({ state: "playing", last_error: "first" });
});

test("a control's value outlives the worker, and a bad one changes nothing", async () => {
  const { clock, engine, join, stream } = rig();
  await join();
  await stream.controls.set("encoder.bitrate", "500000");
  const nested = JSON.parse("[".repeat(50_000) + "]".repeat(50_000));
  for (const bad of [0, 1.5, "", "fast", null, true, [1], nested]) {
    await expect(stream.controls.set("encoder.bitrate", bad)).rejects.toMatchObject({ reason: "bad_request" });
  }
  engine.worker.fail("crashed");
  await clock.advance();
  expect(engine.workers[1].recipe.values).toEqual({ "encoder.bitrate": 500_000 });
});

test("viewers who keep trying a failing stream add nothing to the log", async () => {
  const { clock, engine, join, logged } = rig();
  engine.fault = "no camera";
  for (let attempt = 0; attempt < 3; attempt++) {
    await Promise.all([join().catch(() => undefined), clock.advance(3000)]);
  }
  expect(logged).toEqual([expect.stringContaining("no camera; restarting it")]);
});

test("a worker that is loading GStreamer is waited for, and one that has loaded is not", async () => {
  const { clock, engine, stream } = rig("on_demand = false");
  engine.slow = true;
  await clock.advance();
  const { worker } = engine;
  Object.assign(worker, { frozen: true, isLoading: true });
  await clock.advance(300_000);
  expect([worker.state, stream.state]).toEqual(["running", "starting"]);
  worker.isLoading = false;
  await clock.advance(15_000);
  expect(worker.state).toBe("killed");
});

test("the end of a file starts the next worker at once, and is no failure", async () => {
  const { clock, engine, logged, stream } = rig("on_demand = false");
  for (let lap = 0; lap < 5; lap++) {
    await clock.advance(100);
    engine.worker.report({ type: "ended" });
  }
  await clock.advance();
  expect([waits(engine), logged]).toEqual([Array(5).fill(100), []]);
  expect(stream.status()).toMatchObject({ state: "playing", restarts: 0, last_error: null });
});

test("a worker's warning is in the status until it is withdrawn, or the worker has gone", async () => {
  const { clock, engine, stream } = rig("on_demand = false");
  await clock.advance();
  const warn = (message) => engine.worker.report({ type: "warning", cause: "branch 1", message });
  warn("the disk is full");
  expect(stream.status()).toMatchObject({ state: "playing", warnings: ["the disk is full"] });
  warn(undefined);
  expect(stream.status().warnings).toEqual([]);
  warn("the disk is full");
  engine.worker.fail("unplugged");
  expect(stream.status().warnings).toEqual([]);
});
