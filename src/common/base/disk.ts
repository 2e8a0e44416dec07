/** Whether a folder can be written to. All of it is asynchronous, since a disk may never answer. */
import { rm, statfs, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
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

/** Throws a UserError with the reason. It writes a small file and removes it, since nothing else shows every cause. */
export async function requireWritable(folder: string): Promise<void> {
  const probe = join(folder, `.ros3d-stream-${process.pid}`);
  try {
    const { bavail, blocks, bsize } = await statfs(folder);
    const isFull = bavail * bsize < Math.min(MIN_FREE_BYTES, (blocks * bsize) / 20);
    if (isFull) throw Object.assign(new Error(), { code: "ENOSPC" });
    await writeFile(probe, "A test of this folder, which can be deleted.\n").finally(() =>
      rm(probe, { force: true }).catch(() => undefined),
    );
  } catch (error) {
    throw diskError(folder, error);
  }
}
