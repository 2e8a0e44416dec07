/** Several streams share the recorder's process, and what happens to one costs the others nothing. */
import { expect, test } from "bun:test";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { FREEZABLE, freeze, makeFreezable } from "../support/frozen-disk";
import { machineWith, tmpfs } from "../support/machine";
import { run, until } from "../support/processes";
import { countingFrom, numberedFilm, numbersIn, processesNamed, startRecorder } from "../support/recording";

const NAMES = ["left", "right", "rear"];
const recordersOf = (daemon) => processesNamed(daemon, "ros3d-recorder");
const streamsOf = ({ pipeline }) => Object.fromEntries(NAMES.map((name) => [`stream.${name}`, { pipeline }]));
const filesOf = ({ files }, name) => files.filter(({ stream }) => stream === name);

/** Waits until this file of every stream is this long. */
const grows = (daemon, id, index, seconds) =>
  daemon.recordingWith(id, (recording) => NAMES.every((name) => filesOf(recording, name)[index]?.duration > seconds));

/** Each stream's files hold every picture from their first to their last, though some may be in two. */
async function expectEveryFrame(daemon, recording, film) {
  expect(recording.lost_frames).toBe(0);
  for (const name of NAMES) {
    const files = filesOf(recording, name);
    const numbers = [...new Set((await numbersIn(daemon.pathsOf({ ...recording, files }), film)).flat())];
    expect(numbers.length).toBeGreaterThan(30);
    expect(numbers).toEqual(countingFrom(numbers[0], numbers.length));
  }
}

/** A take on a disk of its own, and beside it the loop, which a reload has sent to another disk. */
async function recordOnTwoDisks(mount, prepare) {
  const film = await numberedFilm({ seconds: 90, gop: 30 });
  const machine = await machineWith(mount);
  const prepared = await prepare?.(machine);
  const daemon = await machine.start(streamsOf(film));
  const take = await daemon.record();
  await grows(daemon, take.id, 0, 1);
  const folder = join(temporaryFolder(), "loop");
  await daemon.reload({ ...streamsOf(film), recording: { folder, mode: "always", min_free: "1M" } });
  const loop = await daemon.loopWith();
  await grows(daemon, loop.id, 0, 1);
  expect(recordersOf(daemon)).toHaveLength(1);
  const onOtherDisk = {
    pathsOf: ({ id, files }) => files.map(({ url }) => join(folder, id, url.split("/").at(-1))),
  };
  return { film, machine, daemon, take, loop, onOtherDisk, prepared };
}

test.each([
  ["SIGKILL", "the recorder's process was killed by SIGKILL"],
  ["SIGSTOP", "its recorder stopped responding, and was replaced"],
])("after %s to the one recorder, every stream goes on in another, with no frame lost", async (signal, failure) => {
  const film = await numberedFilm({ seconds: 60, gop: 30 });
  const daemon = await startRecorder(streamsOf(film));
  const { id } = await daemon.record();
  await grows(daemon, id, 0, 2);
  expect(recordersOf(daemon)).toHaveLength(1);
  process.kill(recordersOf(daemon)[0], signal);
  await grows(daemon, id, 1, 3);
  expect(recordersOf(daemon)).toHaveLength(1);
  const recording = await daemon.stopRecording(id);
  expect(recording.error.split("; ").sort()).toEqual(NAMES.map((name) => `${name}: ${failure}`).sort());
  await expectEveryFrame(daemon, recording, film);
  await until(() => recordersOf(daemon).length === 0, "the idle recorder to end");
});

test("once crashes repeat, each stream has a recorder of its own, and a further crash is one stream's", async () => {
  const film = await numberedFilm({ seconds: 60, gop: 30 });
  const daemon = await startRecorder(streamsOf(film));
  const { id } = await daemon.record();
  for (const index of [0, 1]) {
    await grows(daemon, id, index, 1);
    process.kill(recordersOf(daemon)[0], "SIGALRM");
  }
  await grows(daemon, id, 2, 7);
  expect(recordersOf(daemon)).toHaveLength(NAMES.length);
  process.kill(recordersOf(daemon)[0], "SIGALRM");
  await daemon.recordingWith(id, ({ files }) => files[9]?.duration > 1);
  const recording = await daemon.stopRecording(id);
  expect(NAMES.map((name) => filesOf(recording, name).length).sort()).toEqual([3, 3, 4]);
  await expectEveryFrame(daemon, recording, film);
}, 90_000);

test("a frozen disk costs the recordings on another nothing, even when their recorder is killed meanwhile", async () => {
  const { film, daemon, take, loop, onOtherDisk, prepared } = await recordOnTwoDisks(FREEZABLE, makeFreezable);
  const [recorder] = recordersOf(daemon);
  const thaw = await freeze(prepared);
  for (const name of NAMES) await daemon.warns(new RegExp(`${name} is not being written: the disk does not answer`));
  // Past the time in which a hung recorder is replaced.
  await grows(daemon, loop.id, 0, (await daemon.recording(loop.id)).duration + 6);
  expect(await daemon.warnings()).not.toContain(loop.id);
  expect(recordersOf(daemon)).toEqual([recorder]);

  process.kill(recorder, "SIGKILL");
  await grows(daemon, loop.id, 1, 2);
  await expectEveryFrame(onOtherDisk, await daemon.stopRecording(loop.id), film);
  await thaw();
  await grows(daemon, take.id, 1, 2);
  await expectEveryFrame(daemon, await daemon.stopRecording(take.id), film);
}, 120_000);

test("recordings that fail for a full disk cost those on another nothing", async () => {
  const { film, machine, daemon, take, loop, onOtherDisk } = await recordOnTwoDisks(tmpfs("20m"));
  const recorders = recordersOf(daemon);
  await run(["dd", "if=/dev/zero", `of=${machine.disk}/ballast`, "bs=64k"]);
  await daemon.warns(new RegExp(`${take.id} has failed: the disk is full`));
  await grows(daemon, loop.id, 0, (await daemon.recording(loop.id)).duration + 2);
  expect(recordersOf(daemon)).toEqual(recorders);
  const recording = await daemon.stopRecording(loop.id);
  expect(recording).toMatchObject({ error: null, files: { length: NAMES.length } });
  await expectEveryFrame(onOtherDisk, recording, film);
});
