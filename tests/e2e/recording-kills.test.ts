import { expect, test } from "bun:test";
import { seeded } from "../soak/random";
import { machineWith, tmpfs } from "../support/machine";
import { freePort } from "../support/network";
import { must, until } from "../support/processes";
import {
  countingFrom,
  endOf,
  numberedFilm,
  numberOf,
  numbersIn,
  probe,
  processNamed,
  startRecorder,
} from "../support/recording";

const SEED = Number(process.env.ROS3D_SEED ?? 13);

async function recordingFilm() {
  const film = await numberedFilm({ seconds: 40, gop: 300 });
  const daemon = await startRecorder({ main: { pipeline: film.pipeline } });
  return { film, daemon };
}

test("a power cut, at any moment of a 10 s group of pictures, loses under a second, and the status tells of it", async () => {
  const random = seeded(SEED);
  const film = await numberedFilm({ seconds: 40, gop: 300 });
  const machine = await machineWith(tmpfs("100m"));
  const sections = { main: { pipeline: film.pipeline }, api: { port: freePort() } };
  let daemon = await machine.start(sections);
  for (let round = 0; round < 4; round++) {
    const { id } = await daemon.record();
    expect(await daemon.warnings()).toBe("");
    await Bun.sleep(1100 + random.below(1500));
    const killed = Date.now();
    for (const pid of round % 2 ? [daemon.pid] : [...daemon.workers(), daemon.pid]) process.kill(pid, "SIGKILL");
    await daemon.exited;
    await machine.reboot();
    daemon = await machine.start(sections);
    await until(() => daemon.stderr.includes(`${id} was interrupted`), "its repair, with no request");
    await daemon.warns(new RegExp(`^recording ${id} was interrupted, and has not gone on`));
    const [recording] = (await daemon.recordings()).recordings;
    expect(recording).toMatchObject({ id, state: "interrupted" });
    expect(killed - endOf(recording)).toBeLessThan(1000);
    const [numbers] = await numbersIn(daemon.pathsOf(recording), film);
    expect(numbers).toEqual(countingFrom(0, Math.round(30 * recording.duration)));
    expect((await probe(daemon.pathsOf(recording)[0])).complaints).toBe("");
  }
});

test("the status tells of an interrupted take whose disk is mounted only after the daemon has started", async () => {
  const machine = await machineWith(tmpfs("100m"));
  const first = await machine.start();
  const { id } = await first.record();
  await first.recordingWith(id, ({ duration }) => duration > 1);
  first.kill("SIGKILL");
  await first.exited;
  await machine.reboot();
  await machine.unplug();
  const second = await machine.start({ api: { port: first.port } });
  await Bun.sleep(1000);
  await machine.plug();
  await second.warns(new RegExp(`^recording ${id} was interrupted, and has not gone on`));
});

test("in the same boot a take goes on after the daemon's crash, but not after its stop", async () => {
  let { film, daemon } = await recordingFilm();
  const restartAfter = async (signal) => {
    daemon.kill(signal);
    await daemon.exited;
    const { port, shelf: folder } = daemon;
    daemon = await startRecorder({ main: { pipeline: film.pipeline }, api: { port }, recording: { folder } });
  };
  const { id } = await daemon.record({ name: "Scene 4" });
  await daemon.recordingWith(id, ({ duration }) => duration > 1.5);
  await restartAfter("SIGKILL");
  await until(() => daemon.stderr.includes(`${id} goes on`), "the take, with no request");
  await daemon.recordingWith(id, ({ files }) => files[1]?.duration > 1);
  expect(await daemon.warnings()).toContain("footage is missing where the daemon ended");
  await restartAfter("SIGTERM");
  const { recordings, in_progress } = await daemon.recordings();
  expect([recordings, in_progress]).toMatchObject([[{ id, name: "Scene 4", state: "finished" }], []]);
  const [recording] = recordings;
  expect(recording.files.map(numberOf)).toEqual([1, 2]);
  const numbers = await numbersIn(daemon.pathsOf(recording), film);
  expect(numbers).toEqual(recording.files.map(({ duration }) => countingFrom(0, Math.round(30 * duration))));
});

test("a recorder that hangs is replaced with no frame lost, and the disk is not blamed", async () => {
  const film = await numberedFilm({ seconds: 60, gop: 30 });
  const daemon = await startRecorder({ main: { pipeline: film.pipeline } });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ duration }) => duration > 3);
  process.kill(processNamed(daemon, "ros3d-recorder"), "SIGSTOP");
  await daemon.warns(/stream is not being written: its recorder does not answer/);
  await daemon.recordingWith(id, ({ files }) => files[1]?.duration > 1);
  const recording = await daemon.stopRecording(id);
  expect(recording).toMatchObject({
    state: "finished",
    error: "stream: its recorder stopped responding, and was replaced",
  });
  const numbers = [...new Set((await numbersIn(daemon.pathsOf(recording), film)).flat())];
  expect(numbers).toEqual(countingFrom(0, Math.round(30 * recording.duration)));
});

test("a recorder that keeps failing is tried for as long as it takes, and the warning has the true cause", async () => {
  const daemon = await startRecorder({ recording: { mode: "always" } });
  const { id } = await daemon.loopWith(({ duration }) => duration > 0);
  const worker = String(processNamed(daemon, "ros3d-worker"));
  const limit = (count) => must(["prlimit", "--pid", worker, `--nofile=${count}:`]);
  await limit(10);
  process.kill(processNamed(daemon, "ros3d-recorder"), "SIGKILL");
  await daemon.warns(/stream is not recorded: the pipe to its recorder cannot be opened: .*too many open files/i);
  expect((await daemon.stream()).recording).toBe(false);
  // Long enough for seven tries.
  await Bun.sleep(14_000);
  await limit(1024);
  await daemon.recordingWith(id, ({ files }) => files[1]?.duration > 1);
  await until(async () => (await daemon.stream()).recording, "the status to follow");
});

test("it goes on in a new file when its recorder or its worker is killed, and a paused daemon costs it nothing", async () => {
  const { film, daemon } = await recordingFilm();
  const { id } = await daemon.record();
  const grows = (index, seconds) => daemon.recordingWith(id, ({ files }) => files[index]?.duration > seconds);
  await grows(0, 1.2);
  process.kill(processNamed(daemon, "ros3d-recorder"), "SIGKILL");
  await grows(1, 1.5);
  daemon.kill("SIGSTOP");
  await Bun.sleep(4000);
  daemon.kill("SIGCONT");
  await grows(1, 5.5);
  expect(await daemon.warnings()).not.toContain("does not answer");
  const killed = Date.now();
  process.kill(processNamed(daemon, "ros3d-worker"), "SIGKILL");
  await grows(2, 0.5);
  const recording = await daemon.stopRecording(id);
  expect(recording).toMatchObject({
    state: "finished",
    lost_frames: 0,
    error: "stream: the recorder's process was killed by SIGKILL; stream: footage is missing where its pipeline failed",
  });
  expect(killed - endOf(recording.files[1])).toBeLessThan(1000);
  // The second file starts again at the last key frame, and a new worker at the film's start.
  const numbers = await numbersIn(daemon.pathsOf(recording), film);
  expect(numbers).toEqual(recording.files.map(({ duration }) => countingFrom(0, Math.round(30 * duration))));
  expect(await daemon.warnings()).toBe("");
});

test("a recording whose worker freezes before the stop says that it ends short", async () => {
  const daemon = await startRecorder({ main: { stall_timeout: 1 } });
  const { id } = await daemon.record();
  process.kill(processNamed(daemon, "ros3d-worker"), "SIGSTOP");
  expect(await daemon.stopRecording(id)).toMatchObject({
    state: "finished",
    error: expect.stringContaining("missing"),
  });
});
