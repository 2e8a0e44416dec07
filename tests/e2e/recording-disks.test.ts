/** A recording's disk fails. The status says so, and the viewers do not notice. */
import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { canFreeze, FREEZABLE, freeze, makeFreezable } from "../support/frozen-disk";
import { machineWith, noise, tmpfs } from "../support/machine";
import { CMD, groundStation, RESULT } from "../support/mavlink";
import { ffmpeg, NOISE } from "../support/players";
import { run, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { probe, processNamed, startRecorder } from "../support/recording";

const ALL = "/api/v1/recordings";

/** A daemon on a disk that `mount` makes, with a viewer. */
async function startOnDisk(mount, recording = {}, pipeline = noise(8000), sections = {}) {
  const machine = await machineWith(mount);
  const daemon = await machine.start({ ...sections, main: { pipeline }, recording });
  const viewer = await receiver();
  await daemon.join(viewer.port);
  await viewer.moreFrames(35);
  return {
    ...machine,
    machine,
    daemon,
    pathsOf: daemon.pathsOf,
    warns: daemon.warns,
    freeBytes: async () => (await daemon.recordings()).free_bytes,
    async expectViewerUnharmed() {
      await viewer.moreFrames(5);
      expect(gapsIn(viewer.packets)).toEqual([]);
      expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0 });
    },
  };
}

const hasFailed = ({ state }) => state === "failed";

test("it stops before min_free, loudly, and the next is refused until there is room", async () => {
  const { daemon, pathsOf, freeBytes, expectViewerUnharmed } = await startOnDisk(tmpfs("20m"), { min_free: "14M" });
  const { id } = await daemon.record();
  const recording = await daemon.recordingWith(id, hasFailed);
  expect(recording.error).toMatch(/the disk is full: .* min_free is 14 MB/);
  expect(await freeBytes()).toBeGreaterThanOrEqual(14e6);
  expect((await probe(pathsOf(recording)[0])).video.frames).toHaveLength(Math.round(30 * recording.duration));
  await until(() => daemon.stderr.includes(`error: recording ${id} has failed: the disk is full`), "the log");
  expect(await daemon.warnings()).toContain(`recording ${id} has failed`);
  expect((await daemon.get("/metrics")).body).toContain("ros3d_recording_failures_total 1\n");
  expect(await daemon.admin("POST", ALL)).toMatchObject({ status: 507, body: { error: { code: "no_room" } } });

  await daemon.admin("DELETE", `${ALL}/${id}`);
  await daemon.record();
  expect(await daemon.warnings()).toBe("");
  await expectViewerUnharmed();
});

test("MAVLink's captures delete no footage under delete_oldest, nor make a recording beside them do so", async () => {
  const station = await groundStation();
  const settings = { min_free: "8M", when_full: "delete_oldest", segment: 1 };
  const mavlink = { connect: station.address };
  const { daemon, pathsOf, warns } = await startOnDisk(tmpfs("16m"), settings, noise(8000), { mavlink });
  await station.next("HEARTBEAT", 0);
  const old = await daemon.stopRecording((await daemon.record()).id);
  expect(await station.command(CMD.VIDEO_START_CAPTURE)).toBe(RESULT.ACCEPTED);
  await warns(/has failed: the disk is full, and only an operator's recording may delete/);
  expect(await station.command(CMD.VIDEO_START_CAPTURE)).toBe(RESULT.FAILED);
  expect(pathsOf(old).map(existsSync)).toEqual(old.files.map(() => true));

  const { id } = await daemon.record();
  await daemon.recordingWith(id, () => !pathsOf(old).some(existsSync));
  expect(pathsOf(old).some(existsSync)).toBe(false);
  expect(await station.command(CMD.IMAGE_START_CAPTURE, [0, 0, 1])).toBe(RESULT.FAILED);
});

test("a loop that has filled the disk gives way to MAVLink's take, but never half of its room", async () => {
  const station = await groundStation();
  const recording = { mode: "always", min_free: "8M", when_full: "delete_oldest", segment: 1 };
  const machine = await machineWith(tmpfs("32m"));
  const daemon = await machine.start({
    main: { pipeline: noise(8000) },
    recording,
    mavlink: { connect: station.address },
  });
  const loop = await daemon.loopWith();
  await until(() => daemon.stderr.includes("to make room"), "a full disk", 60_000);
  expect(await station.command(CMD.VIDEO_START_CAPTURE)).toBe(RESULT.ACCEPTED);
  await daemon.warns(/has failed: the disk is full, and only an operator's recording may delete/);
  const [take] = (await daemon.recordings()).recordings;
  expect(take.name).toBe("MAVLink");
  expect(take.files.reduce((sum, { bytes }) => sum + bytes, 0)).toBeWithin(6e6, 13e6);
  expect(await daemon.recording(loop.id)).toMatchObject({ state: "recording", error: null });
}, 120_000);

test("mode = always outlasts a disk that another program fills, and one that is pulled out", async () => {
  const { daemon, disk, inside, pathsOf, warns, expectViewerUnharmed } = await startOnDisk(
    tmpfs("40m"),
    { mode: "always", min_free: 0 },
    noise(2000),
  );
  const current = () =>
    until(async () => (await daemon.recordings()).in_progress.find(({ duration }) => duration > 0.9), "footage");
  const first = await current();
  await run(["dd", "if=/dev/zero", `of=${disk}/ballast`, "bs=64k"]);
  await warns(/has failed: the disk is full/);
  const failed = await daemon.recordingWith(first.id, hasFailed);
  expect(failed.files).toHaveLength(1);
  expect(await probe(pathsOf(failed)[0])).toMatchObject({
    complaints: "",
    video: { frames: { length: Math.round(30 * failed.duration) } },
  });
  rmSync(join(disk, "ballast"));
  expect((await current()).id).not.toBe(first.id);
  expect(await daemon.warnings()).toBe("");

  await inside("mount -t tmpfs -o ro none disk");
  await warns(/has failed: .*is its disk mounted\?/);
  await warns(/nothing is being recorded: .*Read-only file system .*service install/);
  expect((await daemon.admin("POST", ALL)).status).toBe(503);
  await inside("umount disk");
  await warns(/^$/);
  await expectViewerUnharmed();
});

test("a folder whose disk is pulled never moves to the system's, and its last file is recovered when the disk is back", async () => {
  const recording = { mode: "always" };
  const { machine, daemon, pathsOf, warns, expectViewerUnharmed } = await startOnDisk(
    tmpfs("80m"),
    recording,
    noise(1000),
  );
  const mountPoint = join(machine.folder, "disk");
  const { id } = await daemon.loopWith(({ duration }) => duration > 2);
  const recorder = processNamed(daemon, "ros3d-recorder");
  // A real disk takes the recorder's open file with it.
  process.kill(recorder, "SIGSTOP");
  await machine.unplug();
  process.kill(recorder, "SIGKILL");
  await warns(new RegExp(`nothing is being recorded: .*no disk is mounted at ${mountPoint}`));
  expect((await daemon.admin("POST", ALL, { type: "photo" })).status).toBe(503);
  expect(await daemon.recordings()).toMatchObject({ recordings: [], loop: "retrying" });

  await machine.plug();
  await warns(/^$/);
  const recovered = await daemon.recording(id);
  const [path] = pathsOf(recovered);
  expect(recovered).toMatchObject({ state: "failed", files: [{ finished: true, bytes: statSync(path).size }] });
  expect(recovered.duration).toBeGreaterThan(1);
  expect(await probe(daemon.url + recovered.files[0].url)).toMatchObject({
    complaints: "",
    video: { frames: { length: Math.round(30 * recovered.duration) } },
  });
  expect(JSON.parse(readFileSync(join(path, "../recording.json"), "utf8")).state).toBe("failed");
  await expectViewerUnharmed();

  daemon.kill("SIGTERM");
  await daemon.exited;
  await machine.unplug();
  await machine.reboot();
  const rebooted = await machine.start({ recording });
  await rebooted.warns(/no disk is mounted at/);
  expect(readdirSync(mountPoint)).toEqual([]);
  rmSync((await rebooted.warnings()).match(/delete (\S+)$/)[1]);
  await rebooted.loopWith();
  expect(readdirSync(mountPoint)).toEqual(["takes"]);
});

test("a folder under /mnt is not made on the system's disk, but one that is there is used", async () => {
  const machine = await machineWith(tmpfs("1m"));
  // What the test makes there then lies on the same file system as /, and nowhere that outlasts it.
  const root = temporaryFolder("/var/tmp");
  await machine.inside(`mount --bind ${root} /mnt`);
  const daemon = await startRecorder({ recording: { folder: "/mnt/footage/takes" } }, { wrap: machine.wrap });
  const refusal = await daemon.admin("POST", ALL);
  expect(refusal).toMatchObject({
    status: 503,
    body: { error: { message: expect.stringContaining("no disk is mounted") } },
  });
  expect(readdirSync(root)).toEqual([]);
  await machine.inside("mkdir -p /mnt/footage/takes");
  expect((await daemon.record()).state).toBe("recording");
});

test(`a frozen ${canFreeze ? "ext4" : "FUSE disk"} loses nothing until the queue is full, and then each lost frame is counted`, async () => {
  const pipeline = `${NOISE} ! jpegenc quality=100 ! rtpjpegpay`;
  const { daemon, machine, pathsOf, warns, expectViewerUnharmed } = await startOnDisk(FREEZABLE, {}, pipeline);
  const commands = await makeFreezable(machine);
  const player = ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]);
  const { id } = await daemon.record();
  const thaw = await freeze(commands);
  await warns(/the disk does not answer/);
  expect((await daemon.recording(id)).lost_frames).toBe(0);
  await warns(/frames could not be written in time/);
  await player.decodes();
  await thaw();
  await daemon.recordingWith(id, ({ files }) => files[1]?.duration > 1);
  const recording = await daemon.stopRecording(id);
  const counts = await Promise.all(pathsOf(recording).map(async (path) => (await probe(path)).video.frames.length));
  expect(counts[0] + recording.lost_frames + counts[1]).toBe(Math.round(30 * recording.duration));
  expect(recording.error).toBe(`${recording.lost_frames} frames could not be written in time`);
  expect((await daemon.sessions()).map(({ dropped_frames }) => dropped_frames)).toEqual([0, 0]);
  await expectViewerUnharmed();
});
