/** The moments before a camera fails are in the next take. */
import { expect, test } from "bun:test";
import { CAMERA, X264 } from "../support/daemon";
import { freePort } from "../support/network";
import { PIPELINES } from "../support/players";
import { start, until } from "../support/processes";
import { endOf, numberOf, probe, processNamed, startRecorder } from "../support/recording";

const PRE_ROLL_S = 6;

async function withCamera(stall_timeout, streams = {}, recording = {}) {
  const port = freePort();
  const feed = `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay config-interval=-1 ! udpsink host=127.0.0.1 port=${port}`;
  const camera = start(["gst-launch-1.0", ...feed.split(" ")]);
  const pipeline = `udpsrc port=${port} ! application/x-rtp,encoding-name=H264 ! rtph264depay ! rtph264pay`;
  const daemon = await startRecorder({
    "stream.stream": { pipeline, stall_timeout },
    ...streams,
    recording: { pre_roll: PRE_ROLL_S, ...recording },
  });
  await daemon.reaches("playing");
  await Bun.sleep(1000 * PRE_ROLL_S + 2000);
  return { camera, daemon };
}

/** Returns the take, with each of its files checked, and how much footage it has from before the command. */
async function takeNow(daemon, request) {
  const asked = Date.now();
  const recording = await daemon.stopRecording((await daemon.record(request)).id);
  const { files } = recording;
  expect(files.map(numberOf)).toEqual(files.map((_, index) => index + 1));
  expect(files.map(({ started }) => started)).toEqual(files.map(({ started }) => started).sort());
  const probed = await Promise.all(daemon.pathsOf(recording).map(probe));
  expect(probed.map(({ complaints, video }) => [complaints, video.frames[0].key])).toEqual(files.map(() => ["", true]));
  const before = files.reduce(
    (sum, file) => sum + Math.max(0, Math.min(asked, endOf(file)) - Date.parse(file.started)),
    0,
  );
  return { ...recording, probed, preRollS: before / 1000 };
}

test("a take has the whole pre-roll while the camera is away for longer than that, and once it is back", async () => {
  const { camera, daemon } = await withCamera(1);
  camera.kill("SIGSTOP");
  const failed = Date.now();
  await daemon.reaches("retrying");
  await Bun.sleep(1000 * PRE_ROLL_S);
  const during = await takeNow(daemon);
  expect(during.preRollS).toBeWithin(PRE_ROLL_S, PRE_ROLL_S + 1.5);
  expect(Math.abs(endOf(during) - failed)).toBeLessThan(500);

  camera.kill("SIGCONT");
  await daemon.reaches("playing");
  await Bun.sleep(2000);
  const after = await takeNow(daemon);
  expect(after).toMatchObject({ state: "finished", error: "stream: footage is missing where its pipeline failed" });
  expect(after.preRollS).toBeWithin(PRE_ROLL_S - 0.1, PRE_ROLL_S + 2);
  expect(endOf(after.files[0])).toBeCloseTo(endOf(during), -1);

  await Bun.sleep(1000 * PRE_ROLL_S);
  expect(await takeNow(daemon)).toMatchObject({ error: null, files: { length: 1 } });
}, 90_000);

test("a recorder that fails before it has written an earlier worker's pre-roll leaves that to the next", async () => {
  // The loop's other stream keeps the recorder's process there, to be paused before the take.
  const steady = { "stream.steady": { pipeline: `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay` } };
  const { camera, daemon } = await withCamera(1, steady, { mode: "always" });
  camera.kill("SIGSTOP");
  await daemon.reaches("retrying");
  process.kill(processNamed(daemon, "ros3d-recorder"), "SIGSTOP");
  const { preRollS, error } = await takeNow(daemon, { streams: ["stream"] });
  expect(error).toContain("its recorder stopped responding");
  expect(preRollS).toBeGreaterThan(PRE_ROLL_S - 0.1);
}, 90_000);

test("a dropout that restarts nothing does not use the pre-roll up either", async () => {
  const { camera, daemon } = await withCamera(0);
  camera.kill("SIGSTOP");
  await Bun.sleep(1000 * PRE_ROLL_S + 2000);
  // The first 2 s of a dropout cannot be told from a slow camera.
  expect((await takeNow(daemon)).preRollS).toBeGreaterThan(PRE_ROLL_S - 2.1);
});

test("the pre-roll, with its sound, outlives a worker that is killed", async () => {
  const pipeline = PIPELINES["audio with video"].replace("x264enc", "x264enc key-int-max=15");
  const daemon = await startRecorder({ main: { pipeline }, recording: { pre_roll: PRE_ROLL_S } });
  await daemon.reaches("playing");
  await Bun.sleep(1000 * PRE_ROLL_S);
  process.kill(processNamed(daemon, "ros3d-worker"), "SIGKILL");
  await until(async () => (await daemon.stream()).restarts === 1, "the restart");
  await daemon.reaches("playing");
  const { preRollS, probed } = await takeNow(daemon);
  expect(preRollS).toBeGreaterThan(PRE_ROLL_S - 0.1);
  const [{ video, audio }] = probed;
  expect(Math.abs(audio.frames.at(-1).time - video.frames.at(-1).time)).toBeLessThan(0.3);
});

test("a take that starts while the worker hangs has the pre-roll, once that worker has gone", async () => {
  const pipeline = `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay`;
  const daemon = await startRecorder({ main: { pipeline }, recording: { pre_roll: PRE_ROLL_S } });
  await daemon.reaches("playing");
  await Bun.sleep(1000 * PRE_ROLL_S + 1000);
  const worker = processNamed(daemon, "ros3d-worker");
  process.kill(worker, "SIGSTOP");
  const taking = takeNow(daemon);
  await Bun.sleep(1000);
  process.kill(worker, "SIGKILL");
  expect((await taking).preRollS).toBeGreaterThan(PRE_ROLL_S - 0.1);
});
