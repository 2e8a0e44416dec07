/** A machine whose disks, identity and date a test can change under the daemons that run on it. */
import { mkdirSync, readlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./cleanup";
import { compiled } from "./compiled";
import { X264 } from "./daemon";
import { NOISE } from "./players";
import { must, start, until } from "./processes";
import { startRecorder } from "./recording";

export const noise = (kilobits) => `${NOISE} ! ${X264} bitrate=${kilobits} key-int-max=15 ! rtph264pay`;
export const tmpfs = (options) => `mount -t tmpfs -o size=${options} none`;

/**
 * A mount namespace, in whose working folder `mount` has been run on `stick`, and that is plugged in at `disk`. The
 * test reaches both through /proc.
 */
export async function machineWith(mount) {
  const folder = temporaryFolder();
  for (const name of ["stick", "disk"]) mkdirSync(join(folder, name));
  const holder = start(["unshare", "--mount", "sleep", "infinity"], { cwd: folder });
  await until(() => readlinkSync(`/proc/${holder.pid}/exe`).endsWith("sleep"), "a mount namespace");
  const wrap = (command) => ["nsenter", "--target", String(holder.pid), "--mount", "--wd", ...command];
  const inside = (script) => must(wrap(["sh", "-ec", script]));
  const replace = (path) => {
    const name = crypto.randomUUID();
    return inside(`echo ${name} >${name}; mount --bind ${name} ${path}`);
  };
  const machine = {
    folder,
    wrap,
    inside,
    disk: `/proc/${holder.pid}/cwd/stick`,
    plug: () => inside("mount --bind stick disk"),
    unplug: () => inside("umount --lazy disk"),
    /** Call while no daemon runs. */
    reboot: () => replace("/proc/sys/kernel/random/boot_id"),
    changeIdentity: () => replace("/etc/machine-id"),
    /** A daemon that records in `shelf` on the disk. Its `shelf` is the way there for the test. */
    async start(sections = {}, { shelf = "takes", env } = {}) {
      const recording = { ...sections.recording, folder: join(folder, "disk", shelf) };
      const options = { wrap, env: { XDG_DATA_HOME: folder, ...env }, reachedAt: join(machine.disk, shelf) };
      return startRecorder({ ...sections, recording }, options);
    },
  };
  await inside(`${mount} stick`);
  await machine.plug();
  return machine;
}

/** `env` has a program and its children follow a date that `step` sets forward or back. */
export async function settableDate() {
  const file = join(temporaryFolder(), "offset");
  const library = await compiled("tests/fixtures/settable-date.c", "-shared", "-fPIC");
  writeFileSync(file, Buffer.alloc(8));
  const date = {
    env: { LD_PRELOAD: library, DATE_OFFSET_FILE: file },
    offsetMs: 0,
    now: () => Date.now() + date.offsetMs,
    step(milliseconds) {
      date.offsetMs += milliseconds;
      writeFileSync(file, BigInt64Array.of(BigInt(date.offsetMs)), { flag: "r+" });
    },
  };
  return date;
}
