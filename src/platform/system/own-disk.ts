/** Keeps footage off the system's disk while its own is away. There it would fill the root, and be hidden by the next mount. */
import { mkdir, readFile, realpath, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { digest } from "../base/device-id";
import { nearestExisting, replaceFile } from "../base/disk";
import { messageOf, UserError } from "../base/errors";
import { log } from "../base/log";
import { stateFolder } from "./state-folder";

/** For each folder, where its disk was mounted. It stands in for the note on a root that cannot be written. */
const seen = new Map<string, string>();

/** It lies on the system's disk, so that it is there when the folder's is not. */
const noteOf = (folder: string): string => join(stateFolder(), "disks", digest(folder, 16));

const isUnder = (path: string, top: string): boolean => path !== top && path.startsWith(top === "/" ? top : `${top}/`);

/** The top of the file system that the folder is on, or would be made on. A bind mount, as of systemd's sandbox, is none. */
async function mountPointOf(folder: string): Promise<string> {
  let top = await realpath(await nearestExisting(folder));
  const { dev } = await stat(top);
  while (top !== "/" && (await stat(dirname(top))).dev === dev) top = dirname(top);
  return top;
}

/** Throws if the folder belongs on a disk of /etc/fstab that is not there, since it would fill the system's own. */
async function requireFstabDisk(folder: string): Promise<void> {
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

/** Throws if the folder has a disk of its own, by /etc/fstab or since it has been on one, and that disk is not there. */
export async function requireOwnDisk(folder: string): Promise<void> {
  await requireFstabDisk(folder);
  const note = noteOf(folder);
  const known = (await readFile(note, "utf8").catch(() => undefined))?.trim() ?? seen.get(folder);
  // A folder that cannot be reached at all is refused by whatever is tried next, with its own reason.
  if (!known || !isUnder(known, await mountPointOf(folder).catch(() => known))) return;
  const remedy = `to record there without one, delete ${note}`;
  throw new UserError(`cannot write to ${folder}: no disk is mounted at ${known}, where it had one; ${remedy}`);
}

/** Throws if the folder is still to be made, and would be made where a disk belongs. */
export async function requireDiskToMake(folder: string): Promise<void> {
  await requireOwnDisk(folder);
  if ((await nearestExisting(folder)) === folder || !(await lacksItsDisk(folder).catch(() => false))) return;
  const remedy = "to record on the system's own disk, make that folder";
  throw new UserError(`cannot write to ${folder}: no disk is mounted for it; ${remedy}`);
}

/** Call while the folder is there, and `requireOwnDisk` has passed. */
export async function rememberDisk(folder: string): Promise<void> {
  const mountPoint = await mountPointOf(folder);
  const note = noteOf(folder);
  if (mountPoint === "/" || isUnder(note, mountPoint) || seen.get(folder) === mountPoint) return;
  try {
    await mkdir(dirname(note), { recursive: true });
    if ((await readFile(note, "utf8").catch(() => "")).trim() !== mountPoint)
      await replaceFile(note, `${mountPoint}\n`);
  } catch (error) {
    log.info(`cannot note for the next start that ${folder} has a disk of its own: ${messageOf(error)}`);
    seen.set(folder, mountPoint);
  }
}
