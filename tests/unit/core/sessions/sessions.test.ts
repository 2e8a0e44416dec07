import { describe, expect, test } from "bun:test";
import { encodeGoodbye } from "../../../../src/media/rtp/rtcp";
import { lossReport, rig } from "../rig";

describe("a session ends after its keepalive and a grace", () => {
  test.each([
    [60, 75_000],
    [2, 3000],
    [0, 75_000],
  ])("keepalive = %d: %d ms", async (keepalive, lifetime) => {
    const { clock, engine, join, hub } = rig(`keepalive = ${keepalive}`);
    const session = await join();
    await clock.advance(lifetime - 1);
    session.touch();
    await clock.advance(lifetime - 1);
    expect(hub.sessions.all.length).toBe(1);
    await clock.advance(1);
    expect([hub.sessions.all.length, engine.worker.targets, engine.ports[0].open]).toEqual([0, [], false]);
  });

  test("and a reload's shorter keepalive holds for it at once", async () => {
    const { clock, join, reload } = rig();
    const session = await join();
    await clock.advance(10_000);
    reload("keepalive = 5");
    expect(session.closed).toBe(true);
  });

  test("which the wait for a slow start does not use up", async () => {
    const { clock, engine, join } = rig("keepalive = 1");
    engine.slow = true;
    const joining = join();
    await clock.advance(4999);
    expect((await joining).closed).toBe(false);
    await clock.advance(1);
    expect((await joining).closed).toBe(true);
  });
});

test("a receiver report is a sign of life, and a goodbye or noise is not", async () => {
  const { clock, engine, join } = rig("keepalive = 4");
  const sessions = [await join(5000), await join(5002), await join(5004)];
  await clock.advance(4000);
  for (const [n, packet] of [lossReport(0.25), encodeGoodbye(1, "viewer"), Buffer.from("hello")].entries())
    engine.ports[n].receive(packet);
  await clock.advance(4000);
  expect(sessions.map(({ closed }) => closed)).toEqual([false, true, true]);
  expect(sessions[0].status()).toMatchObject({ loss: 0.25, packets: 9, age: 8 });
});

test("the limit counts all streams, spares a repeated start, and a leaver makes room", async () => {
  const { join } = rig("max_clients = 2\n[stream.b]\npipeline = audiotestsrc ! rtpL16pay");
  const first = await join(5000);
  await join(5002, { stream: "b" });
  await expect(join(5004)).rejects.toMatchObject({ reason: "too_many_clients" });
  expect(await join(5000)).toBe(first);
  first.close("done");
  expect((await join(5004)).closed).toBe(false);
});

test("a repeated start asks for a key frame and adds no target, even while the first is under way", async () => {
  const { engine, join } = rig();
  const [first, second] = await Promise.all([join(), join()]);
  await join();
  expect(second).toBe(first);
  expect(engine.worker.commands.at(-1)).toEqual({ type: "keyframe", track: 0 });
  expect(new Set(engine.worker.targets.map(({ id }) => id)).size).toBe(1);
});

test("a target in use is refused to another caller, and a refusal leaves nothing behind", async () => {
  const { hub, engine, join } = rig("", { tracks: 2 });
  await join(5002);
  await expect(join(5002, { caller: "10.0.0.3" })).rejects.toThrow("in use");
  await expect(join(5000)).rejects.toThrow("port 5002");
  await expect(join(65_534)).rejects.toMatchObject({ reason: "bad_request" });
  expect([hub.sessions.all.length, engine.worker.targets.map(({ port }) => port)]).toEqual([1, [5002, 5004]]);
  expect(hub.deliveries.targets.has({ address: "10.0.0.2", port: 5000 })).toBe(false);
});

test("sender reports go to the port above every 2 s, unless that is no port or another target's", async () => {
  const { clock, engine, join } = rig();
  for (const port of [5001, 5000, 65_535]) await join(port);
  await clock.advance(5000);
  expect(engine.ports.map(({ sent }) => sent.map(({ port }) => port))).toEqual([[5002, 5002, 5002], [], []]);
});

test("closing the hub leaves no timer, port or worker", async () => {
  const { hub, clock, engine, join } = rig("destinations = 10.0.0.9:6000");
  await join();
  await Promise.all([hub.close(), clock.advance(1000)]);
  expect([clock.timers.size, engine.worker.state, engine.ports.map(({ open }) => open)]).toEqual([
    0,
    "stopped",
    [false, false],
  ]);
});

test.each([
  ["H264, sprop-parameter-sets=Z0LA", "H264, sprop-parameter-sets=Z0LB", false],
  ["OPUS, encoding-params=1", "OPUS, encoding-params=2", false],
  ["H264", "VP8", true],
  ["L16, clock-rate=44100", "L16, clock-rate=48000", true],
  ["L16, encoding-params=1", "L16, encoding-params=2", true],
  ["MPEG4-GENERIC, config=1190", "MPEG4-GENERIC, config=1188", true],
  ["RAW, width=320", "RAW, width=640", true],
])("a viewer who was told %s, when it becomes %s, is closed: %p", async (before, after, closed) => {
  const { hub, engine, join, stream } = rig();
  const become = (format) => {
    const caps = [`application/x-rtp, payload=96, encoding-name=${format}`];
    engine.worker.report({ type: "playing", caps });
  };
  await join();
  become(before);
  const session = hub.sessions.admit(stream, { protocol: "rtsp-tcp", caller: "10.0.0.3" });
  session.negotiatedFormats = stream.formats;
  become(after);
  expect(session.closed).toBe(closed);
});
