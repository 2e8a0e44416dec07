import { expect, test } from "bun:test";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { freePort } from "../support/network";
import { filePipeline, NOISE, PIPELINES, udpPlayer } from "../support/players";
import { until } from "../support/processes";
import { firstFrame, framesIn, gapsIn, receiver, stockReceiver } from "../support/receiver";

/** A daemon with one steady viewer, who has had `frames` frames. */
async function running(pipeline, frames = 45) {
  const daemon = await startDaemon({ main: { pipeline } });
  const steady = await receiver();
  await daemon.join(steady.port);
  await steady.moreFrames(frames);
  return { daemon, steady };
}

const keyFramesIn = (packets) =>
  new Set(packets.filter(({ nals }) => nals.includes(5)).map(({ timestamp }) => timestamp)).size;

test("a viewer sees no gap, and no flood of key frames, through 200 joins and leaves of others", async () => {
  const { daemon, steady } = await running(`${CAMERA} ! ${X264} key-int-max=3000 ! rtph264pay`, 5);
  const began = performance.now();
  const churn = async (other) => {
    for (let round = 0; round < 50; round++) {
      const id = await daemon.join(other.port);
      await other.more(1);
      await daemon.post(`/stop?id=${id}`);
    }
  };
  await Promise.all((await Promise.all([1, 2, 3, 4].map(() => receiver()))).map(churn));
  await steady.more();
  expect(gapsIn(steady.packets)).toEqual([]);
  expect(keyFramesIn(steady.packets)).toBeLessThanOrEqual(2 + (performance.now() - began) / 1000);
  expect(await daemon.stream()).toMatchObject({ clients: 1, restarts: 0 });
});

test("a live encoder is asked for a key frame, for a joiner and for a repeated /start", async () => {
  const { daemon, steady } = await running(`${CAMERA} ! ${X264} key-int-max=3000 ! rtph264pay`);
  const late = await receiver();
  await daemon.join(late.port);
  await late.more();
  expect(firstFrame(late.packets)).toEqual([7, 8, 5]);
  await until(() => keyFramesIn(steady.packets) === 2, "a second key frame");
  await daemon.join(late.port);
  await until(() => keyFramesIn(steady.packets) === 3, "a third key frame");
  expect(gapsIn(late.packets)).toEqual([]);
});

test("a file's joiner is replayed to from its key frame, and ends on the live numbers and times", async () => {
  const { daemon, steady } = await running(await filePipeline(), 90);
  const late = await receiver();
  const reports = await receiver({ port: late.port + 1 });
  const liveAtJoin = steady.packets.at(-1).timestamp;
  await daemon.join(late.port);
  await reports.more(1);
  await late.moreFrames(10);
  await steady.more();
  expect(firstFrame(late.packets)).toEqual([7, 8, 5]);
  expect(late.packets[0].sequence).toBe(steady.packets[0].sequence);
  expect([steady, late].flatMap(({ packets }) => gapsIn(packets))).toEqual([]);
  expect((late.packets[0].timestamp - liveAtJoin) | 0).toBeWithin(-9000, 90_000);
  const steps = (packets) => packets.slice(1).map(({ timestamp }, at) => (timestamp - packets[at].timestamp) | 0);
  expect(Math.min(...steps(late.packets))).toBe(0);
  expect(steps(steady.packets).filter((ticks) => ticks !== 0 && Math.abs(ticks - 3000) > 1)).toEqual([]);
  const squeezed = late.packets.findLast(({ data }, at) => steady.packets[at] && !data.equals(steady.packets[at].data));
  expect(squeezed.at).toBeLessThan(reports.packets[0].at);
});

const RARE_KEYS = {
  "H.264 with look-ahead": `${CAMERA} ! x264enc speed-preset=veryfast key-int-max=3000 ! rtph264pay`,
  "H.265": PIPELINES["H.265"].replace("x265enc", "x265enc key-int-max=3000"),
  VP8: PIPELINES.VP8.replace("vp8enc", "vp8enc keyframe-max-dist=3000"),
  VP9: PIPELINES.VP9.replace("vp9enc", "vp9enc keyframe-max-dist=3000"),
};

test.each(Object.keys(RARE_KEYS))("a late player decodes %s, long before its next key frame is due", async (name) => {
  const { daemon, steady } = await running(RARE_KEYS[name]);
  const port = freePort();
  const player = await udpPlayer(daemon, port);
  await daemon.join(port);
  await player.decodes(10);
  expect(framesIn(steady.packets)).toBeLessThan(1000);
  expect(player.stderr).toBe("");
});

test("audio joins live while the video is replayed", async () => {
  const tone = PIPELINES.Opus.replace("name=stream", "name=pay1");
  const daemon = await startDaemon({
    main: { pipeline: `${(await filePipeline()).replace("name=stream", "name=pay0")} ${tone}` },
  });
  const viewer = async () => {
    const video = await receiver();
    const audio = await receiver({ port: video.port + 2 });
    await daemon.join(video.port);
    return { video, audio };
  };
  const early = await viewer();
  await early.video.moreFrames(60);
  const missed = early.audio.packets.length;
  const late = await viewer();
  await Promise.all([late.video.more(), late.audio.more()]);
  const startOf = (track) => (late[track].packets[0].sequence - early[track].packets[0].sequence) & 0xffff;
  expect(startOf("video")).toBe(0);
  expect(startOf("audio")).toBeGreaterThanOrEqual(missed);
});

test("a player that binds its port a second after /start gets the video without waiting for a key frame", async () => {
  const { daemon, steady } = await running(await filePipeline({ seconds: 20, gop: 600 }), 10);
  const port = freePort();
  await daemon.join(port);
  await steady.moreFrames(30);
  const late = await receiver({ port });
  await late.moreFrames(40);
  expect(firstFrame(late.packets)).toEqual([7, 8, 5]);
  expect(keyFramesIn(steady.packets)).toBe(1);
  expect(gapsIn(late.packets)).toEqual([]);
});

test("parameter sets are not repeated where the pipeline says so", async () => {
  const film = await filePipeline({ gop: 10 });
  const sets = async (pipeline) =>
    (await running(pipeline, 35)).steady.packets.filter(({ nals }) => nals.includes(7)).length;
  expect(await sets(film)).toBeGreaterThanOrEqual(4);
  expect(await sets(`${film} config-interval=0`)).toBeLessThanOrEqual(1);
});

test("a 500 KB key frame leaves in slices that a default receive buffer holds", async () => {
  const large = NOISE.replace("width=320,height=240,framerate=30/1", "width=800,height=600,framerate=2/1");
  const daemon = await startDaemon({
    main: { pipeline: `${large} ! ${X264} pass=quant quantizer=10 key-int-max=1 ! rtph264pay` },
  });
  const player = await stockReceiver(100);
  await daemon.join(player.port);
  const framesOf = () => [...Map.groupBy(player.packets(), ({ timestamp }) => timestamp).values()].slice(0, -1);
  const frames = await until(
    () => Bun.sleep(250).then(() => [framesOf()].find(({ length }) => length >= 6)),
    "6 frames",
    30_000,
  );
  const whole = frames.filter((packets) => gapsIn(packets).length === 0 && packets.at(-1).marker);
  expect(whole.length).toBeGreaterThan(frames.length / 2);
  for (const packets of whole) expect(packets.reduce((sum, { size }) => sum + size, 0)).toBeGreaterThan(500_000);
});
