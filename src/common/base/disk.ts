/** Whether a folder can be written to. All of it is asynchronous, since a disk may never answer. */
import { readFile, rm, stat, statfs, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { messageOf, UserError } from "./errors";

/** With less room than this, or than a twentieth of a small disk, a new file would only fail again. */
const MIN_FREE_BYTES = 16 << 20;

const REASONS: Record<string, string> = {
  ENOENT: "no such folder; is its disk mounted?",
  ENOSPC: "No space left on device",
  EDQUOT: "Disk quota exceeded",
  EROFS: "Read-only file system",
  EACCES: "Permission denied",
  EIO: "Input/output error; the disk may be failing or unplugged",
};

export function diskError(folder: string, error: unknown): UserError {
  const reason = REASONS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
  return new UserError(`cannot write to ${resolve(folder)}: ${reason}`);
}

export function leastFreeBytes({ blocks, bsize }: { blocks: number; bsize: number }): number {
  return Math.min(MIN_FREE_BYTES, (blocks * bsize) / 20);
}

/** The folder itself, or the one that it would be made in. */
export async function nearestExisting(folder: string): Promise<string> {
  const isAbsent = await statfs(folder).then(
    () => false,
    ({ code }) => code === "ENOENT",
  );
  return isAbsent && folder !== "/" ? nearestExisting(dirname(folder)) : folder;
}

export async function freeBytesAt(folder: string): Promise<number> {
  const { bavail, bsize } = await statfs(await nearestExisting(folder));
  return bavail * bsize;
}

/** Throws if the folder belongs on a disk of /etc/fstab that is not there, since it would fill the system's own. */
export async function requireMounted(folder: string): Promise<void> {
  const pointsIn = async (table: string): Promise<string[]> => {
    const lines = (await readFile(table, "utf8").catch(() => "")).split("\n").filter((line) => !/^\s*#/.test(line));
    return lines.map(
      (line) =>
        line
          .trim()
          .split(/\s+/)[1]
          ?.replaceAll("\\040", " ")
          .replace(/(.)\/$/, "$1") ?? "",
    );
  };
  const expected = (await pointsIn("/etc/fstab")).filter(
    (point) => point.length > 1 && `${folder}/`.startsWith(`${point}/`),
  );
  const mounted = expected.length > 0 ? await pointsIn("/proc/self/mounts") : [];
  const missing = expected.find((point) => !mounted.includes(point));
  if (missing) throw new UserError(`cannot write to ${folder}: no disk is mounted at ${missing}`);
}

/** Whether the folder is where cards and drives are mounted, while none is mounted there. */
export async function lacksItsDisk(folder: string): Promise<boolean> {
  const mounts = folder.match(/^\/(?:mnt|media|run\/media)(?=\/|$)/)?.[0];
  if (!mounts) return false;
  const own = await stat(await nearestExisting(folder));
  const system = await stat(dirname(mounts));
  return own.dev === system.dev;
}

/** Throws a UserError with the reason. It writes a small file and removes it, since nothing else shows every cause. */
export async function requireWritable(folder: string): Promise<void> {
  const probe = join(folder, `.ros3d-stream-${process.pid}`);
  try {
    const disk = await statfs(folder);
    const isFull = disk.bavail * disk.bsize < leastFreeBytes(disk);
    if (isFull) throw Object.assign(new Error(), { code: "ENOSPC" });
    await writeFile(probe, "A test of this folder, which can be deleted.\n").finally(() =>
      rm(probe, { force: true }).catch(() => undefined),
    );
  } catch (error) {
    throw diskError(folder, error);
  }
}
