import { expect, test } from "bun:test";
import { LIVE } from "../../../src/media/rtp/cursor";
import { lossReport, rig } from "./rig";

function bug() {
  throw new TypeError("a slip");
}

/** A viewer that the daemon sends to itself. */
function watch({ hub, stream }, transport = {}) {
  const session = hub.sessions.admit(stream, { protocol: "rtsp-tcp", caller: "10.0.0.3" });
  const parts = [];
  const send = (part, _from, to) => parts.push(part) && to;
  session.consumers.add({ ...LIVE, track: 0, via: { kind: "tap", transport: { send, ...transport } } }).play();
  return { session, parts };
}

test.each(["send", "sendRtcp"])("a viewer whose %s throws is closed, and costs the others nothing", async (method) => {
  const daemon = rig();
  const before = watch(daemon);
  const broken = watch(daemon, { [method]: bug });
  const after = watch(daemon);
  await daemon.clock.advance(3000);
  expect([before, broken, after].map(({ session }) => session.closed)).toEqual([false, true, false]);
  expect([before.parts.length, after.parts.length, after.session.status().packets]).toEqual([3, 3, 3]);
  expect(daemon.stream.status()).toMatchObject({ state: "playing", restarts: 0 });
  expect(daemon.logged.join("\n")).toMatch(/a bug.*a slip.*left \(a bug in sending to it\)/s);
});

test("a status listener that throws costs neither the worker nor the next listener anything", async () => {
  const { hub, clock, engine, join, stream } = rig();
  const states = [];
  hub.statusChanged.on(bug);
  hub.statusChanged.on(() => states.push(stream.state));
  await join();
  await clock.advance(2000);
  expect([states.at(-1), engine.workers.map(({ state }) => state)]).toEqual(["playing", ["running"]]);
});

test("a session whose server throws while closing still frees its place and its target", async () => {
  const { hub, engine, join } = rig();
  const session = await join();
  session.closing.on(bug);
  session.close("done");
  expect([hub.sessions.all, engine.worker.targets]).toEqual([[], []]);
});

test("frames come through the tap with their capture times", async () => {
  const daemon = rig();
  const { parts } = watch(daemon);
  await daemon.clock.advance(2000);
  expect(parts.map(({ captureTime }) => captureTime)).toEqual([1e12 + 1000, 1e12 + 2000]);
});

test("a viewer's totals, and the counts in its sender reports, go on through a worker's restart", async () => {
  const { hub, clock, engine, join, stream } = rig();
  const session = await join();
  await clock.advance(2000);
  engine.worker.fail("crashed");
  await clock.advance(1000);
  expect([session.status().packets, hub.deliveries.of(stream).totals.packets]).toEqual([5, 5]);
  expect(engine.ports[0].sent.map(({ packet }) => packet.readUInt32BE(20))).toEqual([0, 3, 3]);
});

test("a flood of RTCP reaches the worker only within a bound, and keeps the session alive with no worker", async () => {
  const { clock, engine, join } = rig("keepalive = 4");
  const session = await join();
  for (let count = 0; count < 10_000; count++) engine.ports[0].receive(lossReport(0));
  expect(engine.worker.commands.filter(({ type }) => type === "rtcp")).toHaveLength(256);
  engine.fault = "no camera";
  engine.worker.fail("no camera");
  for (let second = 0; second < 20; second++) {
    await clock.advance(1000);
    engine.ports[0].receive(lossReport(0));
  }
  expect(session.closed).toBe(false);
});
