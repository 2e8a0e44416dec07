import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { check, checkPipeline } from "../support/check";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { clockRatioOf, encoding } from "../support/ip-camera";
import { printed } from "../support/output";
import { ffmpeg } from "../support/players";
import { BINARY, childrenOf, isRunning, must, ROOT, start, until } from "../support/processes";
import { receiver } from "../support/receiver";

const H264 = `${encoding().join(" ")} -f h264 -`;
const pipeline = "fdsrc ! h264parse ! rtph264pay";
const PAGE = readFileSync(join(ROOT, "docs/guides/sources.md"), "utf8");
/** Debian's, which has its OpenCV. */
const SYSTEM_PYTHON = { PATH: `/usr/bin:${process.env.PATH}` };

const blockWith = (text) =>
  Array.from(PAGE.matchAll(/```\w+\n(.*?)```/gs), ([, code]) => code).find((code) => code.includes(text));
/** A documented config, as the keys that `startDaemon` takes. */
const documented = (text) =>
  Object.fromEntries(
    blockWith(text)
      .split(/\n(?=\w+ = )/)
      .slice(1)
      .map((key) => key.trim().split(/ = (.*)/s)),
  );
const descendantsOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...descendantsOf(child)]);
const named = (name, pid) =>
  descendantsOf(pid).find((each) => readFileSync(`/proc/${each}/comm`, "utf8") === `${name}\n`);
const errorOf = (daemon, pattern) =>
  until(
    async () => (await daemon.stream()).last_error?.match(pattern),
    () => `${pattern} in ${daemon.stderr}`,
  );

async function watching(daemon) {
  const viewer = await receiver();
  const id = await daemon.join(viewer.port);
  await viewer.moreFrames(5);
  return Object.assign(viewer, { leave: () => daemon.post(`/stop?id=${id}`) });
}

test("a command runs while someone watches, is restarted with its pipeline, and follows a reload", async () => {
  const main = { ...documented("command = ffmpeg"), linger: 0 };
  const daemon = await startDaemon({ main });
  expect(daemon.workers()).toEqual([]);
  const viewer = await watching(daemon);
  process.kill(named("ffmpeg", daemon.pid), "SIGKILL");
  await errorOf(daemon, /^the command was killed by SIGKILL/);
  await daemon.reaches("playing");
  const second = named("ffmpeg", daemon.pid);
  process.kill(named("ros3d-worker", daemon.pid), "SIGKILL");
  await errorOf(daemon, /^the pipeline's process was killed/);
  await daemon.reaches("playing");
  expect(isRunning(second)).toBe(false);

  await daemon.reload({ main: { ...main, command: main.command.replace("320x240", "160x120") } });
  await viewer.moreFrames(5);
  await printed(ffmpeg(["-i", daemon.rtspUrl]), "160x120");
  await daemon.command("STOP_STREAM");
  await until(() => daemon.workers().length === 0, "the command to end");
});

test.each(["SIGKILL", "SIGTERM"])("after %s to the daemon, nothing of a stubborn command is left", async (signal) => {
  const command = `sh -c 'trap "" TERM PIPE; sleep 600 & ${H264}; sleep 600'`;
  const daemon = await startDaemon({ main: { command, pipeline } });
  await watching(daemon);
  const processes = descendantsOf(daemon.pid);
  expect(processes).toContain(named("sleep", daemon.pid));
  daemon.kill(signal);
  await until(() => !processes.some(isRunning), "all of them to end");
});

test("a command's last words are in the error, masked, and are logged once though their times differ", async () => {
  const command = `sh -c 'printf "frame=1\\r" >&2; date +%N >&2; echo "no camera at $0" >&2; exit 3' \${PLACE}`;
  const daemon = await startDaemon(
    { main: { command, pipeline, on_demand: false } },
    { env: { PLACE: "a; secret place" } },
  );
  await until(async () => (await daemon.stream()).restarts >= 3, "restarts");
  expect((await daemon.stream()).error).toMatch(/^the command exited with status 3: frame=1 \d+ no camera at \*\*\*$/);
  expect(daemon.stderr.match(/no camera/g)).toHaveLength(1);
});

test("a command that gives nothing is a stall, with what it said", async () => {
  const command = "sh -c 'echo waiting for the sensor >&2; sleep 600'";
  const daemon = await startDaemon({ main: { command, pipeline, on_demand: false, stall_timeout: 1 } });
  await errorOf(daemon, /^stalled: .*the command last said: waiting for the sensor/);
});

test("check runs the command, and blames the right one of the two", async () => {
  const withCommand = (command, rest = pipeline) => check(`[main]\ncommand = ${command}\npipeline = ${rest}\n`);
  const [good, missing, short, wrongCaps] = await Promise.all([
    withCommand(H264, `${pipeline}\n[rendition.low]\nheight = 120`),
    withCommand("no-such-camera --now"),
    withCommand(`sh -c '${H264.replace("-f h264", "-t 0.5 -f h264")}; echo overheated >&2; exit 1'`),
    withCommand(H264, "fdsrc ! h264parse ! video/x-h264,width=16 ! rtph264pay"),
  ]);
  expect(good).toMatchObject({ code: 0, streams: [{ tracks: [{ width: 320 }], renditions: [{ height: 120 }] }] });
  expect(missing.errors).toContain("cannot run no-such-camera: No such file");
  expect(short.errors).toContain("the command exited with status 1: overheated");
  expect(wrongCaps).toMatchObject({ code: 1, errors: expect.not.stringContaining("the command") });
});

test("a pasted pipe is answered with two lines, which then work", async () => {
  const { errors } = await checkPipeline(
    `${H264} | gst-launch-1.0 -v fdsrc ! h264parse ! rtph264pay ! udpsink host=127.0.0.1 port=5000`,
  );
  const lines = errors.match(/(?<=`)\w+ = [^`]+/g);
  expect(lines[0]).toBe(`command = ${H264}`);
  expect(await check(`[main]\n${lines.join("\n")}\n`)).toMatchObject({
    code: 0,
    streams: [{ tracks: [{ encoding: "H264" }] }],
  });
});

test("standard input streams, and its producer outlasts the last viewer and a killed worker", async () => {
  const fed = (command) => ["bash", "-c", `exec "$@" < <(exec ${H264})`, "bash", ...command];
  const daemon = await startDaemon({ main: { pipeline, linger: 0 } }, { wrap: fed });
  await (await watching(daemon)).leave();
  const writer = named("ffmpeg", daemon.pid);
  expect(await daemon.stream()).toMatchObject({ state: "playing", clients: 0 });
  process.kill(named("ros3d-worker", daemon.pid), "SIGKILL");
  await errorOf(daemon, /SIGKILL/);
  await ffmpeg(["-i", daemon.rtspUrl]).decodes();
  process.kill(writer, "SIGKILL");
  await errorOf(daemon, /^its standard input has ended/);
});

test("a FIFO's writer outlasts a killed worker, and the next writer is waited for", async () => {
  const fifo = join(temporaryFolder(), "video pipe");
  await must(["mkfifo", fifo]);
  const daemon = await startDaemon({ main: { pipeline: `filesrc location="${fifo}" ! h264parse ! rtph264pay` } });
  const write = () => start([...encoding(), "-y", "-flush_packets", "1", "-f", "h264", fifo]);
  const writer = write();
  await daemon.reaches("playing");
  process.kill(daemon.workers()[0], "SIGKILL");
  await errorOf(daemon, /SIGKILL/);
  await daemon.reaches("playing");
  const viewer = await watching(daemon);
  expect(writer.child.exitCode ?? writer.child.signalCode).toBeNull();
  writer.kill("SIGKILL");
  await errorOf(daemon, /has closed it/);
  write();
  await viewer.moreFrames(20);
});

test("a control can be set while a FIFO waits for its writer", async () => {
  const fifo = join(temporaryFolder(), "frames");
  await must(["mkfifo", fifo]);
  const raw = "rawvideoparse width=64 height=48 ! x264enc name=encoder tune=zerolatency ! rtph264pay";
  const daemon = await startDaemon({ main: { pipeline: `filesrc location=${fifo} ! ${raw}` } });
  await until(() => daemon.workers().length > 0, "a worker");
  await must([BINARY, "set", "encoder.bitrate", "700", "--host", `127.0.0.1:${daemon.port}`]);
  start([
    "ffmpeg",
    "-re",
    "-f",
    "lavfi",
    "-i",
    "testsrc=size=64x48",
    "-pix_fmt",
    "yuv420p",
    "-f",
    "rawvideo",
    "-y",
    fifo,
  ]);
  await daemon.reaches("playing");
  expect((await daemon.get("/api/v1/streams/stream/graph.dot")).body).toContain("bitrate=700");
});

test("a program behind a shell gets its time to stop", async () => {
  const done = join(temporaryFolder(), "done");
  const script = join(temporaryFolder(), "camera.sh");
  writeFileSync(script, `trap 'sleep 0.8; touch ${done}; exit' TERM\n${H264} &\nwait\n`);
  const daemon = await startDaemon({ main: { pipeline, command: `sh -c 'sh ${script} | cat'`, on_demand: false } });
  await daemon.reaches("playing");
  daemon.kill("SIGTERM");
  await daemon.exited;
  expect(await Bun.file(done).exists()).toBe(true);
});

test("fdsrc with nothing to read, and appsrc, are explained", async () => {
  expect((await checkPipeline(pipeline)).errors).toContain(
    'standard input, which is empty; name the program that makes the video in "command',
  );
  const { errors } = await check(
    "[main]\nstall_timeout = 2\npipeline = appsrc ! videoconvert ! x264enc ! rtph264pay\n",
  );
  expect(errors).toContain("appsrc takes frames only from the program that runs the pipeline");
  expect((await check(`[main]\nengine = gst-launch\npipeline = ${pipeline}\n`)).errors).toContain("engine = native");
  const piped = await must(["sh", "-c", `${H264} 2>/dev/null | "$0" check -s '${pipeline}'`, BINARY]);
  expect(piped).toMatch(/H264.*320x240.*OK\n$/s);
});

test("the documented Python feeds frames that the documented OpenCV reads", async () => {
  const folder = temporaryFolder();
  for (const name of ["feed.py", "read.py"]) writeFileSync(join(folder, name), blockWith(`# ${name}`));
  const daemon = await startDaemon({ main: documented("command = python3") }, { folder, env: SYSTEM_PYTHON });
  const reader = start(["python3", "read.py", daemon.rtspUrl], { cwd: folder, env: SYSTEM_PYTHON });
  await printed(reader, "(240, 320, 3)", 10);
  const colour = reader.stdout.match(/\[(.*)\]/)[1].match(/\d+/g);
  for (const [index, wanted] of [200, 80, 20].entries()) expect(Math.abs(colour[index] - wanted)).toBeLessThan(16);
});

test.each([
  ["bare H.264", H264.replace("-re", "-readrate 0.33"), pipeline],
  [
    "raw video",
    "ffmpeg -v error -re -f lavfi -i testsrc2=size=320x240:rate=10 -pix_fmt yuv420p -f rawvideo -",
    "fdsrc ! rawvideoparse width=320 height=240 framerate=30/1 ! x264enc tune=zerolatency speed-preset=ultrafast ! rtph264pay",
  ],
])("%s that comes slower than it claims is stamped by the clock", async (_, command, text) => {
  const viewer = await watching(await startDaemon({ main: { command, pipeline: text } }));
  await viewer.moreFrames(12);
  expect(clockRatioOf(viewer.packets)).toBeWithin(0.6, 1.6);
});
