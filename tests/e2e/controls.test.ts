import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { check } from "../support/check";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon, X264 } from "../support/daemon";
import { NOISE } from "../support/players";
import { withTestPlugin } from "../support/plugin";
import { BINARY, must, until } from "../support/processes";
import { receiver } from "../support/receiver";

const PATH = "/api/v1/streams/stream/controls";
const ENDING = `${X264} ! rtph264pay`;
const solid = (pattern) =>
  `videotestsrc is-live=true pattern=${pattern} ! video/x-raw,format=I420,width=64,height=48,framerate=15/1 ! queue`;

const controlsOf = async (daemon) => (await daemon.admin("GET", PATH)).body.controls;
const set = (daemon, name, value) => daemon.admin("PUT", `${PATH}/${name}`, { value });

/** The present picture, as "B" or "W" for its left and its right half. */
async function halvesOf(daemon) {
  const jpeg = await (await fetch(`${daemon.url}/api/v1/streams/stream/snapshot.jpg`)).bytes();
  const shrink = ["ffmpeg", "-v", "error", "-i", "-", "-vf", "scale=2:1:flags=area,format=gray", "-f", "rawvideo", "-"];
  return Array.from(Bun.spawnSync(shrink, { stdin: jpeg }).stdout, (level) => (level > 128 ? "W" : "B")).join("");
}

async function shows(daemon, halves) {
  await until(async () => (await halvesOf(daemon)) === halves, `the picture ${halves}`);
}

async function killWorker(daemon) {
  const { restarts } = await daemon.stream();
  process.kill(daemon.workers()[0], "SIGKILL");
  await until(async () => (await daemon.stream()).restarts > restarts, "a restart");
  await daemon.reaches("playing");
}

test("a pad's property moves one eye of a compositor, and outlasts the worker", async () => {
  const pipeline = `compositor name=pair background=black sink_1::xpos=64 ! video/x-raw,format=I420,width=128,height=48 ! ${ENDING} ${solid("black")} ! pair.sink_0 ${solid("white")} ! pair.sink_1`;
  const daemon = await startDaemon({ main: { pipeline, controls: "pair.sink_1.xpos", on_demand: false } });
  expect(await controlsOf(daemon)).toMatchObject([{ name: "pair.sink_1.xpos", type: "integer", value: 64 }]);
  await shows(daemon, "BW");
  expect(await must([BINARY, "set", "-c", daemon.file, "xpos", "0"])).toBe("pair.sink_1.xpos = 0\n");
  await shows(daemon, "WB");
  await killWorker(daemon);
  expect(await halvesOf(daemon)).toBe("WB");
  const { errors } = await check(`[main]\npipeline = ${pipeline}\ncontrols = pair.sink_2.xpos, pair.sink_1.xpso\n`);
  expect(errors).toMatch(
    /has no pad "sink_2".*\n.*the pad sink_1 of compositor has no property "xpso"; did you mean "xpos"/,
  );
});

test("an input-selector's active-pad is a menu of its inputs", async () => {
  const pipeline = `input-selector name=pick ! ${ENDING} ${solid("black")} ! pick.sink_0 ${solid("white")} ! pick.sink_1`;
  const daemon = await startDaemon({ main: { pipeline, controls: "pick.active-pad", on_demand: false } });
  expect(await controlsOf(daemon)).toMatchObject([{ type: "enum", value: "sink_0", choices: ["sink_0", "sink_1"] }]);
  await shows(daemon, "BB");
  expect((await set(daemon, "pick.active-pad", "sink_1")).body.value).toBe("sink_1");
  await shows(daemon, "WW");
  await killWorker(daemon);
  expect(await halvesOf(daemon)).toBe("WW");
  expect((await set(daemon, "pick.active-pad", "sink_2")).status).toBe(400);
});

test("a capsfilter's caps read as they are written, and change the size", async () => {
  const pipeline = `${solid("ball")} ! videoscale ! capsfilter name=size caps=video/x-raw,width=64,height=48 ! ${ENDING}`;
  const daemon = await startDaemon({ main: { pipeline, controls: "size.caps", on_demand: false } });
  expect((await controlsOf(daemon))[0].value).toBe("video/x-raw, width=(int)64, height=(int)48");
  await daemon.reaches("playing");
  const { body } = await set(daemon, "size.caps", "video/x-raw,width=32,height=24");
  expect(body.value).toBe("video/x-raw, width=(int)32, height=(int)24");
  const size = [
    "ffprobe",
    "-v",
    "error",
    "-show_entries",
    "stream=width",
    "-of",
    "csv=p=0",
    `${daemon.url}/api/v1/streams/stream/snapshot.jpg`,
  ];
  await until(async () => (await must(size)) === "32\n", "the new size");
  expect((await set(daemon, "size.caps", "not caps, =")).status).toBe(400);
});

test("the controls of a camera that is not there are left out, and the daemon starts all the same", async () => {
  const pipeline = `v4l2src name=camera device=/nonexistent/video0 extra-controls="c,gain=3" ! videoconvert ! ${ENDING}`;
  const controls = "camera.brightness, camera.exposure_time_absolute, camera.extra-controls";
  const daemon = await startDaemon({ main: { pipeline, controls } });
  expect(await controlsOf(daemon)).toMatchObject([{ name: "camera.extra-controls", value: "c, gain=(int)3" }]);
  expect(await set(daemon, "camera.brightness", 200)).toMatchObject({
    status: 503,
    body: { error: { message: expect.stringContaining("its camera is not there") } },
  });
});

test.each([
  ['v4l2h264enc name=encoder extra-controls="controls,h264_i_frame_period=30,video_bitrate=2000000"', "video_bitrate"],
  ["mpph264enc name=encoder bps=2000000", "bps"],
])("the bitrate of %s is a control, which adaptive_bitrate steers", async (encoder, name) => {
  const main = { pipeline: `${NOISE} ! ${encoder} ! h264parse ! rtph264pay`, on_demand: false };
  const daemon = await startDaemon({ main }, { env: await withTestPlugin("board") });
  const bitrateIs = (fits) => until(async () => fits((await daemon.stream()).bitrate), "the stream's bitrate", 30_000);
  expect(await controlsOf(daemon)).toMatchObject([{ name: `encoder.${name}`, value: 2_000_000, bits_per_unit: 1 }]);
  await bitrateIs((bits) => bits > 1_000_000);
  await daemon.reload({ main: { ...main, adaptive_bitrate: "100-300" } });
  await bitrateIs((bits) => bits < 700_000);
  await daemon.reload({ main });
  expect(await must([BINARY, "set", "-c", daemon.file, "bitrate", "1.5M"])).toBe(`encoder.${name} = 1500000\n`);
});

test("a rendition on a V4L2 encoder takes a new bitrate", async () => {
  const config = { main: { pipeline: `${NOISE} ! ${ENDING}` }, "rendition.low": { height: 120, bitrate: 1500 } };
  const daemon = await startDaemon(config, { env: await withTestPlugin("board") });
  await daemon.join((await receiver()).port, "&rendition=low");
  const rendition = async () => (await daemon.stream()).renditions[0];
  expect(await rendition()).toMatchObject({ encoder: "v4l2h264enc" });
  await until(async () => (await rendition()).bitrate > 800_000, "its first bitrate");
  await set(daemon, "rendition.low.bitrate", 200);
  await until(async () => (await rendition()).bitrate < 500_000, "its new bitrate");
});

test("init finds a Jetson's sensors by trying them, since the device monitor does not list them", async () => {
  const cwd = temporaryFolder();
  const said = await must([BINARY, "init", "rig.ini"], { cwd, env: await withTestPlugin("board") });
  expect(readFileSync(join(cwd, "rig.ini"), "utf8").match(/nvarguscamerasrc sensor-id=\d/g)).toEqual([
    "nvarguscamerasrc sensor-id=0",
    "nvarguscamerasrc sensor-id=1",
  ]);
  // It names each installed encoder that it tries in vain.
  expect(said).not.toContain("does not work");
});
