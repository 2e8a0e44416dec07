/** Whether a folder can be written to. All of it is asynchronous, since a disk may never answer. */
import { open, rename, rm, statfs, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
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

export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";
export const isAbsent = (error: unknown): boolean => ["ENOENT", "ENOTDIR", "ELOOP"].includes(codeOf(error));

export function diskError(folder: string, error: unknown): UserError {
  const reason = REASONS[codeOf(error)] ?? messageOf(error);
  return new UserError(`cannot write to ${resolve(folder)}: ${reason}`, { cause: error });
}

export function leastFreeBytes({ blocks, bsize }: { blocks: number; bsize: number }): number {
  return Math.min(MIN_FREE_BYTES, (blocks * bsize) / 20);
}

/** The folder itself, or the one that it would be made in. */
export async function nearestExisting(folder: string): Promise<string> {
  const isMissing = await statfs(folder).then(
    () => false,
    ({ code }) => code === "ENOENT",
  );
  return isMissing && folder !== "/" ? nearestExisting(dirname(folder)) : folder;
}

export async function freeBytesAt(folder: string): Promise<number> {
  const { bavail, bsize } = await statfs(await nearestExisting(folder));
  return bavail * bsize;
}

/** Throws a UserError with the reason. It writes a small file and removes it, since nothing else shows every cause. */
export async function requireWritable(folder: string): Promise<void> {
  const probe = join(folder, `.ros3d-stream-${process.pid}`);
  try {
    const disk = await statfs(folder);
    const isFull = disk.bavail * disk.bsize < leastFreeBytes(disk);
    if (isFull) throw Object.assign(new Error(), { code: "ENOSPC" });
    await writeFile(probe, "A test of this folder, which can be deleted.\n", { flush: true }).finally(() =>
      rm(probe, { force: true }).catch(() => undefined),
    );
  } catch (error) {
    throw diskError(folder, error);
  }
}

export async function syncFolder(path: string): Promise<void> {
  await using folder = await open(path, "r");
  // Some file systems cannot sync a folder.
  await folder.sync().catch(() => undefined);
}

export const temporaryNameOf = (name: string): string => `.${name}.new`;

/** After a power cut, the file is as it was or as it is meant to be. */
export async function replaceFile(path: string, content: string | Uint8Array, mode = 0o644): Promise<void> {
  const temporary = join(dirname(path), temporaryNameOf(basename(path)));
  try {
    await rm(temporary, { force: true });
    await using file = await open(temporary, "wx", mode);
    await file.writeFile(content);
    await file.datasync();
    await rename(temporary, path);
    await syncFolder(dirname(path));
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
}
