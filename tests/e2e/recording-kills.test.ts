import { expect, test } from "bun:test";
import { seeded } from "../soak/random";
import { until } from "../support/processes";
import { countingFrom, endOf, numberedFilm, numbersIn, probe, processNamed, startRecorder } from "../support/recording";

const SEED = Number(process.env.ROS3D_SEED ?? 13);

async function recordingFilm() {
  const film = await numberedFilm({ seconds: 40, gop: 300 });
  const daemon = await startRecorder({ main: { pipeline: film.pipeline } });
  return { film, daemon };
}

test("a kill of every process, at any moment of a 10 s group of pictures, loses under a second", async () => {
  const random = seeded(SEED);
  let { film, daemon } = await recordingFilm();
  for (let round = 0; round < 4; round++) {
    const { id } = await daemon.record();
    await Bun.sleep(1100 + random.below(1500));
    const killed = Date.now();
    for (const pid of round % 2 ? [daemon.pid] : [...daemon.workers(), daemon.pid]) process.kill(pid, "SIGKILL");
    await daemon.exited;
    daemon = await startRecorder({
      main: { pipeline: film.pipeline },
      api: { port: daemon.port },
      recording: { folder: daemon.shelf },
    });
    await until(() => daemon.stderr.includes(`${id} was interrupted`), "its repair, with no request");
    const [recording] = (await daemon.recordings()).recordings;
    expect(recording).toMatchObject({ id, state: "interrupted" });
    expect(killed - endOf(recording)).toBeLessThan(1000);
    const [numbers] = await numbersIn(daemon.pathsOf(recording), film);
    expect(numbers).toEqual(countingFrom(0, Math.round(30 * recording.duration)));
    expect((await probe(daemon.pathsOf(recording)[0])).complaints).toBe("");
  }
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
