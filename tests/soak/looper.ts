/** A second daemon, whose loop runs on a small disk that is full, and what can be done to that disk and to its date. */
import assert from "node:assert/strict";
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { machineWith, noise, settableDate, tmpfs } from "../support/machine";
import { must, until } from "../support/processes";
import { endOf, probe, processNamed } from "../support/recording";

const DAY_MS = 86_400_000;
const STEPS_MS = [30 * DAY_MS, -2000, -30 * DAY_MS, 2000];
const LOOP = { mode: "always", when_full: "delete_oldest", min_free: "20M", segment: 2, pre_roll: 2 };

export async function buildLooper() {
  const machine = await machineWith(tmpfs("30m"));
  const date = await settableDate();
  const daemon = await machine.start({ main: { pipeline: noise(1000) }, recording: LOOP }, { env: date.env });
  const isRecording = () => daemon.loopWith(({ files }) => files.at(-1)?.duration > 0);
  await isRecording();
  const { id } = await daemon.stopRecording((await daemon.record({ name: "To be kept" })).id);
  const allPaths = async () => (await daemon.recordings("?limit=1000")).recordings.flatMap(daemon.pathsOf);
  let steps = 0;

  /** Each resolves when the loop records again. */
  const faults = {
    async "fill the loop's disk for a moment"() {
      const ballast = join(machine.disk, "ballast");
      await must(["fallocate", "--length", "15M", ballast]);
      await daemon.warns(/so nothing is deleted/);
      rmSync(ballast);
      await until(
        async () => (await daemon.recordings()).loop === "running" && !/full/.test(await daemon.warnings()),
        "the loop",
      );
      assert.ok((await allPaths()).length > 2, "a full disk cost the loop its footage");
      await isRecording();
    },
    async "kill the loop's recorder"() {
      await isRecording();
      const killed = processNamed(daemon, "ros3d-recorder");
      process.kill(killed, "SIGKILL");
      await until(() => (processNamed(daemon, "ros3d-recorder") ?? killed) !== killed, "another recorder");
      await isRecording();
    },
    async "pull the loop's disk"() {
      await isRecording();
      const recorder = processNamed(daemon, "ros3d-recorder");
      process.kill(recorder, "SIGSTOP");
      await machine.unplug();
      process.kill(recorder, "SIGKILL");
      await daemon.warns(/no disk is mounted/);
      await machine.plug();
      await isRecording();
      assert.deepEqual(readdirSync(join(machine.folder, "disk")), [], "it recorded on the system's disk");
    },
    async "set the date"() {
      const before = await daemon.recording(id);
      const step = STEPS_MS[steps++ % STEPS_MS.length];
      date.step(step);
      const moved = async () => Date.parse((await daemon.recording(id)).started) - Date.parse(before.started);
      assert.ok(Math.abs((await moved()) - step) < 10, "a take's times did not follow the date");
      await daemon.loopWith((loop) => date.now() - endOf(loop) > 0 && date.now() - endOf(loop) < 1500);
    },
  };

  /** The take has outlasted the loop, and all that is listed is there, as long as it says. */
  async function check() {
    await daemon.stopRecording((await isRecording()).id);
    const { recordings } = await daemon.recordings("?limit=1000");
    assert.ok(recordings.find((each) => each.id === id)?.files.length > 0, "the loop deleted a take");
    assert.deepEqual(daemon.folders(), recordings.map((each) => each.id).sort(), "a folder was left behind");
    for (const recording of recordings) {
      assert.ok(recording.duration < 130, `${recording.id} is listed as ${recording.duration} s long`);
      for (const [index, path] of daemon.pathsOf(recording).entries()) {
        const { bytes, duration } = recording.files[index];
        assert.deepEqual(
          [statSync(path).size, (await probe(path)).video.frames.length],
          [bytes, Math.round(30 * duration)],
          path,
        );
      }
    }
    assert.doesNotMatch(daemon.stderr, /a bug|a request failed/);
  }
  return { daemon, faults, check };
}
