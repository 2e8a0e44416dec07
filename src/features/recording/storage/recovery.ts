/** Makes sense of a recording that was not left in order: its daemon died, its disk was pulled, or its manifest is damaged. */
import { access, type FileHandle, open, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { isAbsent } from "../../../platform/base/disk";
import { tryLock } from "../../../platform/libc/descriptors";
import { recoverDataFiles } from "./data-files";
import { dateOf } from "./ids";
import { addFile, FORMAT, fileNamed, MANIFEST_NAME, type Manifest, type StoredFile, summarise } from "./manifest";
import { inspect } from "./repair";

/** A file with no whole frame that is larger than this is kept, in case another tool can read it. */
const MAX_EMPTY_BYTES = 2 << 20;

export const exists = (path: string): Promise<boolean> =>
  access(path).then(
    () => true,
    () => false,
  );

/**
 * A daemon holds this on a recording's folder for as long as it records there, so that no other on the machine takes it
 * for an interrupted one. Nothing if another has it.
 */
export async function lockFolder(path: string): Promise<FileHandle | undefined> {
  const handle = await open(path, "r");
  if (tryLock(handle.fd)) return handle;
  await handle.close();
  return undefined;
}

/**
 * Measures a file that its recorder did not finish, and drops one that holds no frame. Returns when it was last written.
 * One that cannot be reached stays unfinished, for when its disk is back.
 */
export async function recoverFile(
  folder: string,
  manifest: Manifest,
  file: StoredFile,
  mends: boolean,
): Promise<number> {
  const path = join(folder, file.name);
  const found = await inspect(path, { mends }).catch(async (error) =>
    isAbsent(error) && (await exists(folder)) ? "gone" : "unreachable",
  );
  if (found === "unreachable") return 0;
  if (found === "gone" || (!found.duration && found.bytes <= MAX_EMPTY_BYTES && !path.endsWith(".jpg"))) {
    manifest.files = manifest.files.filter((other) => other !== file);
    if (mends) await rm(path, { force: true }).catch(() => undefined);
  } else Object.assign(file, { bytes: found.bytes, duration: found.duration, finished: true });
  return found === "gone" ? 0 : found.changedAt;
}

/** The folder may hold files that the manifest had not caught up with. Returns when the last was written. */
export async function recoverFiles(folder: string, manifest: Manifest, mends: boolean): Promise<number> {
  const known = new Set(manifest.files.map(({ name }) => name));
  const names = await readdir(folder).catch((): string[] => []);
  for (const name of names.filter((each) => !known.has(each)).sort()) {
    const file = fileNamed(name);
    if (file) addFile(manifest, file);
  }
  let changedAt = 0;
  for (const file of manifest.files.filter(({ finished }) => !finished))
    changedAt = Math.max(changedAt, await recoverFile(folder, manifest, file, mends));
  summarise(manifest);
  await recoverDataFiles(folder, names, manifest, mends);
  return changedAt;
}

/** For a folder whose manifest has this `fault`. Nothing if it is no recording at all. */
export async function standInFor(folder: string, id: string, fault: string): Promise<Manifest | undefined> {
  const names = await readdir(folder).catch((): string[] => []);
  const found = names.flatMap((name) => fileNamed(name) ?? []);
  if (found.length === 0 && !names.includes(MANIFEST_NAME)) return undefined;
  const type = found.length > 0 && found.every(({ name }) => name.endsWith(".jpg")) ? "photo" : "video";
  const streams = [...new Set(found.map(({ stream }) => stream))].sort();
  const facts = { id, name: "", type, state: "interrupted", error: fault, started: dateOf(id), duration: 0 } as const;
  const manifest: Manifest = { format: FORMAT, ...facts, streams, lost_frames: 0, loop: false, writer: "", files: [] };
  await recoverFiles(folder, manifest, false);
  return manifest;
}
