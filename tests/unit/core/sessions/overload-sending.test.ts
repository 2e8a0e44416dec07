/** The fanout, the meter and the overload rule together, on a thread whose every packet takes time. */
import { afterEach, expect, test } from "bun:test";
import { LoadMeter, sendingLoad } from "../../../../src/platform/base/load";
import { FRAME, Simulation } from "../../media/rtp/samples";
import { rig } from "../rig";

const VIEWERS = 40;
const pristine = { ...sendingLoad };
afterEach(() => Object.assign(sendingLoad, pristine));

/**
 * `send` runs the thread for some seconds, at a speed at which all of the viewers would take `load` of its time.
 * Of that time it runs for `cpuShare`, and waits for the CPU for the rest.
 */
async function watched({ size, gop, cpuShare = 1 }) {
  const { join, clock, engine, stream } = rig("max_clients = 1000\nkeepalive = 1h");
  const track = new Simulation({ size, keySize: size, gop });
  const viewers = [];
  for (let index = 0; index < VIEWERS; index++) {
    const [session, viewer] = [await join(5000 + 2 * index), track.join()];
    session.closing.on(() => viewer.consumer.close());
    viewers.push({ session, viewer });
  }
  await clock.advance(1000);
  Object.assign(sendingLoad, new LoadMeter({ now: () => track.now, cpuMs: () => cpuShare * track.busyMs }));
  // The rig's stream has a bitrate of its own.
  const scale = (8 * 1200 * size * 1000) / FRAME / stream.meanBitrate;
  const samples = [];
  sendingLoad.sampled.on((load) =>
    samples.push({ ...load, cpuMsPerByte: load.cpuMsPerByte && scale * load.cpuMsPerByte }),
  );
  async function send(seconds, load) {
    track.msPerPacket = (load * FRAME) / size / VIEWERS;
    for (const end = track.now + 1000 * seconds; track.now < end; ) {
      const before = track.now;
      await clock.advance(track.run(FRAME).now - before);
      for (const sample of samples.splice(0)) engine.worker.report({ type: "load", load: sample });
    }
  }
  const staying = () => viewers.filter(({ session }) => !session.closed).length;
  return { send, staying, skipped: () => viewers[0].viewer.report().totals.droppedFrames };
}

const STREAMS = [2, 25].flatMap((size) => [25, 125].map((gop) => ({ size, gop })));

test.each(STREAMS.flatMap((stream) => [1.2, 2, 4].map((load) => ({ ...stream, load }))))(
  "at $load times a core, with $size packets a frame and a key frame in $gop, the first viewers soon stop skipping",
  async ({ load, ...stream }) => {
    const { send, staying, skipped } = await watched(stream);
    await send(2, 0.5);
    await send(15, load);
    const before = skipped();
    await send(10, load);
    expect(skipped()).toBe(before);
    const share = (staying() * load) / VIEWERS;
    expect(share).toBeGreaterThanOrEqual(0.7);
    expect(share).toBeLessThanOrEqual(1);
  },
);

test.each(STREAMS)("one stall ends nobody, with $size packets a frame and a key frame in $gop", async (stream) => {
  const { send, staying } = await watched(stream);
  await send(2, 0.7);
  await send(FRAME / 1000, 20);
  await send(10, 0.7);
  expect(staying()).toBe(VIEWERS);
});

test.each(STREAMS)(
  "a thread that gets a quarter of a core sheds viewers too, with $size packets a frame and a key frame in $gop",
  async (stream) => {
    const { send, staying, skipped } = await watched({ ...stream, cpuShare: 0.25 });
    await send(2, 0.5);
    await send(90, 2);
    const before = skipped();
    await send(10, 2);
    expect(skipped()).toBe(before);
    expect(staying()).toBeGreaterThanOrEqual(0.35 * VIEWERS);
  },
);
