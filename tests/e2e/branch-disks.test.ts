/** A branch's disk fails, and the viewers do not notice. */
import { expect, test } from "bun:test";
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { films, framesOf, recordingTo } from "../support/footage";
import { NOISE } from "../support/players";
import { must, run, start, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";

const PARTS = "splitmuxsink muxer=matroskamux location=disk/take-%05d.mkv";
const FRAME_TICKS = 3000;

async function watch(daemon) {
  const target = await receiver();
  await daemon.reaches("playing");
  await daemon.join(target.port);
  await target.moreFrames(5);
  const warnings = async () => (await daemon.stream()).warnings.join("\n");
  return {
    target,
    warns: (pattern) =>
      until(
        async () => pattern.test(await warnings()),
        () => `warnings like ${pattern}: ${daemon.stderr}`,
        30_000,
      ),
    /** The source counts its frames, so the timestamps show a loss however slow this machine is. */
    async expectNothingLost() {
      await target.moreFrames(5);
      const stamps = target.packets.map(({ timestamp }) => timestamp);
      const steps = stamps.slice(1).map((stamp, index) => (stamp - stamps[index]) | 0);
      expect(Math.max(...steps)).toBeLessThan(2 * FRAME_TICKS);
      expect(gapsIn(target.packets)).toEqual([]);
      expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0 });
    },
  };
}

/** The daemon has a tmpfs of its own at `disk`, which the test reaches through /proc. */
async function startOnDisk(options) {
  const folder = temporaryFolder();
  mkdirSync(join(folder, "disk"));
  const mount = `mount -t tmpfs -o ${options} none disk && exec "$@"`;
  const wrap = (command) => ["unshare", "--mount", "sh", "-c", mount, "sh", ...command];
  const daemon = await startDaemon({ main: { pipeline: recordingTo(PARTS, NOISE) } }, { folder, wrap });
  return { daemon, disk: `/proc/${daemon.pid}/cwd/disk`, ...(await watch(daemon)) };
}

const records = (disk, name) => until(() => framesOf(join(disk, name)), `frames in ${name}`);

test("a disk that fills up gets no empty files, keeps its footage, and is recorded to once it has room", async () => {
  const { daemon, disk, target, warns, expectNothingLost } = await startOnDisk("size=16m");
  const before = await records(disk, "take-00000.mkv");
  await run(["dd", "if=/dev/zero", `of=${disk}/ballast`, "bs=64k"]);
  await warns(/the branch to disk.* is not running: .*No space left on device/);
  await target.moreFrames(45);
  expect(readdirSync(disk).sort()).toEqual(["ballast", "take-00000.mkv"]);
  expect((await daemon.get("/healthz")).status).toBe(200);

  rmSync(join(disk, "ballast"));
  await warns(/^$/);
  await records(disk, "take-00001.mkv");
  expect(films(disk)).toEqual(["take-00000.mkv", "take-00001.mkv"]);
  expect(await framesOf(join(disk, "take-00000.mkv"))).toBeGreaterThanOrEqual(before);
  await expectNothingLost();
});

test("a read-only disk is named with its remedy, and is recorded to once it can be written", async () => {
  const { daemon, disk, warns, expectNothingLost } = await startOnDisk("ro");
  await warns(/Read-only file system.*service install/);
  await must(
    `nsenter --target=${daemon.pid} --mount mount -t tmpfs -o remount,rw none ${daemon.folder}/disk`.split(" "),
  );
  await warns(/^$/);
  await records(disk, "take-00000.mkv");
  expect(daemon.stderr.match(/Read-only file system/g)).toHaveLength(1);
  await expectNothingLost();
});

test("a file that cannot be opened, and then takes no data, is blamed until it does", async () => {
  const folder = temporaryFolder();
  await must(["mkfifo", "pipe"], { cwd: folder });
  const pipeline = recordingTo("mpegtsmux ! filesink location=pipe", NOISE);
  const daemon = await startDaemon({ main: { pipeline } }, { folder });
  const { warns, expectNothingLost } = await watch(daemon);
  await warns(/the branch to pipe is not running: its disk or device does not answer/);
  start(["sh", "-c", "exec sleep infinity <pipe"], { cwd: folder });
  await warns(/the branch to pipe is losing frames/);
  const reader = start(["sh", "-c", "exec cat pipe >copy.ts"], { cwd: folder });
  await warns(/^$/);
  await records(folder, "copy.ts");
  await expectNothingLost();

  reader.kill("SIGSTOP");
  daemon.kill("SIGTERM");
  expect(await daemon.exited).toBe(0);
});
