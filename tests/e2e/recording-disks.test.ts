/** A recording's disk fails. The status says so, and the viewers do not notice. */
import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { X264 } from "../support/daemon";
import { CMD, groundStation, RESULT } from "../support/mavlink";
import { printed } from "../support/output";
import { ffmpeg, NOISE } from "../support/players";
import { must, run, start, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { probe, processNamed, startRecorder } from "../support/recording";

const ALL = "/api/v1/recordings";
const noise = (kilobits) => `${NOISE} ! ${X264} bitrate=${kilobits} key-int-max=15 ! rtph264pay`;

/** The daemon has `mount` run on a folder `disk`, in a mount namespace of its own. The test reaches that through /proc. */
async function startOnDisk(mount, recording = {}, pipeline = noise(8000), sections = {}) {
  const folder = temporaryFolder();
  mkdirSync(join(folder, "disk"));
  const wrap = (command) => ["unshare", "--mount", "sh", "-ec", `${mount} disk; exec "$@"`, "sh", ...command];
  const daemon = await startRecorder(
    { ...sections, main: { pipeline }, recording: { ...recording, folder: "disk/takes" } },
    { folder, wrap },
  );
  const disk = `/proc/${daemon.pid}/cwd/disk`;
  const viewer = await receiver();
  await daemon.join(viewer.port);
  await viewer.moreFrames(35);
  return {
    daemon,
    disk,
    inside: (script) => must(["nsenter", "--target", String(daemon.pid), "--mount", "--wd", "sh", "-ec", script]),
    pathsOf: ({ id, files }) => files.map(({ url }) => join(disk, "takes", id, basename(url))),
    warns: (pattern) =>
      until(
        async () => pattern.test(await daemon.warnings()),
        () => `${pattern}: ${daemon.stderr}`,
        40_000,
      ),
    freeBytes: async () => (await daemon.recordings()).free_bytes,
    async expectViewerUnharmed() {
      await viewer.moreFrames(5);
      expect(gapsIn(viewer.packets)).toEqual([]);
      expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0 });
    },
  };
}

const tmpfs = (size) => `mount -t tmpfs -o size=${size} none`;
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

test("delete_oldest keeps recording in a small disk, and deletes nothing but its own oldest video", async () => {
  const settings = { min_free: "8M", when_full: "delete_oldest", segment: 1 };
  const { daemon, disk, pathsOf, freeBytes } = await startOnDisk(tmpfs("16m"), settings);
  const photo = await daemon.record({ type: "photo" });
  const copied = await daemon.stopRecording((await daemon.record()).id);
  await must(["sed", "-i", 's/"writer": "/&other/', join(disk, "takes", copied.id, "recording.json")]);
  const old = await daemon.stopRecording((await daemon.record()).id);
  const foreign = join(disk, "takes", old.id, "notes.txt");
  writeFileSync(foreign, "mine");

  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ files }) => Number(files[0]?.url.match(/\.(\d{4})\./)[1]) >= 3);
  expect(await freeBytes()).toBeGreaterThanOrEqual(8e6);
  const recording = await daemon.stopRecording(id);
  expect(recording).toMatchObject({ state: "finished", error: null, started: recording.files[0].started });
  expect((await daemon.recordings()).recordings.map(({ id }) => id)).toEqual([id, copied.id, photo.id]);
  expect([recording, copied, photo].flatMap(pathsOf).every(existsSync)).toBe(true);
  expect(readdirSync(join(disk, "takes", old.id))).toEqual(["notes.txt"]);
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
  await daemon.recordingWith(id, ({ duration }) => duration > 1);
  expect(pathsOf(old).some(existsSync)).toBe(false);
  expect(await station.command(CMD.IMAGE_START_CAPTURE, [0, 0, 1])).toBe(RESULT.FAILED);
});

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

/** Freezing a file system takes the real root and a loop device. Without those, a stopped recorder stands in. */
const EXT4 = "truncate -s 300M image; mkfs.ext4 -q image; mount -o loop image";
const canFreeze = Bun.spawnSync([
  "unshare",
  "--mount",
  "sh",
  "-ec",
  `mount -t tmpfs none /tmp; cd /tmp; mkdir disk; ${EXT4} disk; fsfreeze -f disk; fsfreeze -u disk`,
]).success;

/** Returns the function that thaws it, which also happens if the test dies. */
async function freeze(daemon, disk) {
  const [stop, go] = canFreeze
    ? [`fsfreeze -f ${disk}`, `fsfreeze -u ${disk}`]
    : ["STOP", "CONT"].map((signal) => `kill -${signal} ${processNamed(daemon, "ros3d-recorder")}`);
  const freezer = start(["setsid", "sh", "-c", `${stop}; echo frozen; read line; ${go}`], { stdin: "pipe" });
  const thaw = () => Promise.all([freezer.child.stdin.end(), freezer.exited]);
  afterTest(thaw);
  await printed(freezer, "frozen");
  return thaw;
}

test(`a frozen ${canFreeze ? "ext4" : "recorder"} loses nothing until the queue is full, and then each lost frame is counted`, async () => {
  const pipeline = `${NOISE} ! jpegenc quality=100 ! rtpjpegpay`;
  const { daemon, disk, pathsOf, warns, expectViewerUnharmed } = await startOnDisk(
    canFreeze ? EXT4 : tmpfs("300m"),
    {},
    pipeline,
  );
  const player = ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]);
  const { id } = await daemon.record();
  const thaw = await freeze(daemon, disk);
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
