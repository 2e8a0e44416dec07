import { expect, test } from "bun:test";
import { join } from "node:path";
import { CAMERA, LIVE_H264, startDaemon, X264 } from "../support/daemon";
import { freePort } from "../support/network";
import { printed } from "../support/output";
import { filePipeline, NOISE, PIPELINES } from "../support/players";
import { must, start, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";

const STREAM = "/api/v1/streams/stream";

/** A snapshot's size, and the name of its strongest colour. */
async function snapshotOf(daemon) {
  const response = await fetch(`${daemon.url}${STREAM}/snapshot.jpg`);
  expect([response.status, response.headers.get("content-type")]).toEqual([200, "image/jpeg"]);
  const file = join(daemon.folder, "snapshot.jpg");
  await Bun.write(file, await response.bytes());
  const { stdout } = Bun.spawnSync(`ffmpeg -v error -i ${file} -f rawvideo -pix_fmt rgb24 -`.split(" "));
  const pixel = [...stdout.subarray(0, 3)];
  return `${stdout.length / 3} ${["red", "green", "blue"][pixel.indexOf(Math.max(...pixel))]}`;
}

test("a control changes the running stream with no packet lost, and outlives the worker", async () => {
  const daemon = await startDaemon({ main: { pipeline: `${NOISE} ! ${X264} bitrate=300 ! rtph264pay` } });
  const target = await receiver();
  await daemon.join(target.port);
  expect((await daemon.get(`${STREAM}/controls`)).body.controls).toMatchObject([
    { name: "encoder.bitrate", type: "integer", value: 300, min: 1, bits_per_unit: 1000 },
  ]);
  const bitrateIs = (wanted) => until(async () => wanted((await daemon.stream()).bitrate), "the bitrate");
  await bitrateIs((bits) => bits > 0 && bits < 500_000);
  expect((await daemon.admin("PUT", `${STREAM}/controls/encoder.bitrate`, { value: 3000 })).body.value).toBe(3000);
  await bitrateIs((bits) => bits > 2_000_000);
  expect(gapsIn(target.packets)).toEqual([]);
  process.kill(daemon.workers()[0], "SIGKILL");
  await printed(daemon, "playing again");
  await target.moreFrames(45);
  expect((await daemon.stream()).bitrate).toBeGreaterThan(2_000_000);
});

test("a value is checked against the property, and nothing unlisted can be set", async () => {
  const controls = "encoder.bitrate, videotestsrc0.pattern, videotestsrc0.flip";
  const daemon = await startDaemon({ main: { pipeline: LIVE_H264, controls } });
  const set = async (name, value) => {
    const { status, body } = await daemon.admin("PUT", `${STREAM}/controls/${name}`, { value });
    return `${status} ${body.error?.message ?? body.value}`;
  };
  for (const value of [0, 1.5, 1e12, "fast", null, [5], true])
    expect(await set("encoder.bitrate", value)).toMatch(/^400 .*from 1 to/);
  expect(await set("videotestsrc0.pattern", "plaid")).toMatch(/^400 .*one of smpte, snow/);
  expect(await set("videotestsrc0.flip", 2)).toMatch(/^400 .*true or false/);
  expect(await set("encoder.key-int-max", 5)).toMatch(/^404 /);
  expect(await set("videotestsrc0.flip", true)).toBe("200 true");
});

test.each(["H.264", "H.265", "VP8", "VP9", "JPEG", "audio with video", "bare MPEG-TS"])(
  "an idle %s stream gives a snapshot",
  async (name) => {
    const daemon = await startDaemon({ main: { pipeline: PIPELINES[name].replace("ball", "green"), linger: 0 } });
    expect(await snapshotOf(daemon)).toBe(`${320 * 240} green`);
    await until(() => daemon.workers().length === 0, "the stream to stop again");
  },
);

test("a snapshot shows now, and not the last key frame", async () => {
  const source = "color=red:s=320x240:r=30,drawbox=c=blue:t=fill:enable='gte(n,10)'";
  const daemon = await startDaemon({ main: { pipeline: await filePipeline({ source }) } });
  const target = await receiver();
  await daemon.join(target.port);
  await target.moreFrames(20);
  expect(await snapshotOf(daemon)).toEndWith("blue");
});

test("snapshots asked for together share one decoder, and a stream of sound has none", async () => {
  const main = { pipeline: `${CAMERA} ! ${X264} ! rtph264pay`, on_demand: false };
  const daemon = await startDaemon({ main, "stream.sound": { pipeline: PIPELINES.Opus } });
  await daemon.reaches("playing");
  const seen = new Set();
  const watching = setInterval(() => daemon.workers().map((pid) => seen.add(pid)), 5);
  const jpegs = await Promise.all(Array.from({ length: 12 }, () => daemon.get(`${STREAM}/snapshot.jpg`)));
  clearInterval(watching);
  expect(new Set(jpegs.map(({ status, body }) => `${status} ${body}`)).size).toBe(1);
  expect(seen.size).toBe(2);
  expect((await daemon.get("/api/v1/streams/sound/snapshot.jpg")).status).toBe(404);
});

test("a key frame comes on request, events follow the state, and the graph renders", async () => {
  const daemon = await startDaemon();
  const target = await receiver();
  const events = start(["curl", "-sN", `${daemon.url}/api/v1/events`]);
  await printed(events, '"state":"idle"');
  await daemon.join(target.port);
  await daemon.join(freePort());
  await printed(events, '"state":"playing","clients":2');
  await target.moreFrames(70);
  const from = target.packets.length;
  await daemon.post(`${STREAM}/keyframe`);
  await target.moreFrames(45);
  expect(target.packets.slice(from).some(({ nals }) => nals.includes(5))).toBe(true);
  const dot = Buffer.from((await daemon.get(`${STREAM}/graph.dot`)).body);
  expect(await must(["dot", "-Tplain"], { stdin: dot })).toMatch(/I420/);
});
