/** Copies a recording from a device, also one that is in progress. */
import { existsSync } from "node:fs";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { type DeviceApi, HttpError } from "../../../client/api";
import { diskError, replaceFile } from "../../../platform/base/disk";
import { UserError } from "../../../platform/base/errors";
import { hintAmong } from "../../../platform/base/suggest";
import type { Recording } from "../schemas";
import { hasOnlyOurNames, PHOTO_TABLE } from "../storage/file-names";
import {
  addFile,
  allFiles,
  MANIFEST_NAME,
  manifestOfCopy,
  parseManifest,
  type Stereo,
  stereoOf,
  summarise,
} from "../storage/manifest";
import { inspect } from "../storage/repair";
import { download } from "./download";
import { progressOf } from "./progress";

type RemoteFile = Recording["files" | "data_files"][number];

/**
 * Of a file that is still growing, it copies what is there, and finishes that so that it plays. A marker beside it lets
 * a later run replace it. Nothing if it holds no frame yet.
 */
async function copyFile<File extends RemoteFile>(
  api: DeviceApi,
  file: File,
  isGrowing: boolean,
  folder: string,
): Promise<File | undefined> {
  const name = basename(file.url);
  const path = join(folder, name);
  const marker = join(folder, `.${name}.unfinished`);
  const show = progressOf(name, file.bytes);
  const onProgress = (bytes: number): void => show(bytes / file.bytes);
  if (!isGrowing && !existsSync(marker)) return download(api, file, path, onProgress).then(() => file);
  if (existsSync(path) && !existsSync(marker)) throw new UserError(`${path} is there already; move it away first`);
  if (file.bytes === 0) return undefined;
  const next = join(folder, `.${isGrowing ? "so-far" : "whole"}.${name}`);
  if (isGrowing) for (const stale of [next, `${next}.part`]) await rm(stale, { force: true });
  await download(api, file, next, onProgress);
  // The size that a data file is listed with always ends a line.
  const { bytes, duration } = isGrowing && "stream" in file ? await inspect(next, { mends: true }) : file;
  if (duration === 0 && "stream" in file) return void (await rm(next));
  await writeFile(marker, "");
  await rename(next, path);
  if (!isGrowing) await rm(marker);
  return { ...file, bytes, duration };
}

/**
 * A manifest with a writer is a daemon's own, and stays. So does that of another recording, where several are copied into
 * one folder. An earlier copy's may list other streams, or files that the device has deleted.
 */
async function saveManifest(folder: string, copy: Recording, stereo: Stereo | undefined): Promise<void> {
  const path = join(folder, MANIFEST_NAME);
  const manifest = manifestOfCopy(copy, stereo);
  if (existsSync(path)) {
    const earlier = await parseManifest(await readFile(path, "utf8"));
    if (typeof earlier === "string" || earlier.id !== copy.id) {
      const remedy = `give ${copy.id} a folder of its own to export it or to list it on a device`;
      return console.error("%s", `${path} is not of this recording, and stays as it is; ${remedy}.`);
    }
    if (earlier.writer !== "") return;
    const names = new Set(allFiles(manifest).map(({ name }) => name));
    manifest.streams = [...new Set([...earlier.streams, ...manifest.streams])];
    manifest.files.sort((a, b) => manifest.streams.indexOf(a.stream) - manifest.streams.indexOf(b.stream));
    for (const file of earlier.files)
      if (!names.has(file.name) && existsSync(join(folder, file.name))) addFile(manifest, file);
    const kept = earlier.data_files?.filter(({ name }) => !names.has(name) && existsSync(join(folder, name))) ?? [];
    if (kept.length > 0) manifest.data_files = [...kept, ...(manifest.data_files ?? [])];
  }
  await replaceFile(path, `${JSON.stringify(summarise(manifest), null, 2)}\n`);
}

/** Without `streams`, all of them. */
export async function copyRecording(
  api: DeviceApi,
  id: string,
  given: string | undefined,
  streams: string[] | undefined,
): Promise<void> {
  const recording = await api.recording("GET", id);
  if (!/^\w[\w-]*$/.test(recording.id) || !hasOnlyOurNames(recording)) throw api.foreign();
  const unknown = streams?.find((stream) => !recording.streams.includes(stream));
  if (unknown !== undefined)
    throw new UserError(`${recording.id} has no stream "${unknown}"${hintAmong(unknown, recording.streams)}`);
  const isWanted = (stream: string): boolean => streams?.includes(stream) ?? true;
  // Only an export needs it, and can also take it from the config.
  const { stereo } = await api.status().catch(() => ({ stereo: undefined }));
  const folder = given ?? recording.id;
  const isInProgress = recording.state === "recording";
  const copyAll = async <File extends RemoteFile>(wanted: File[]): Promise<File[]> => {
    const files: File[] = [];
    for (const file of wanted) {
      const name = basename(file.url);
      // A ground station may add photos to a recording that is whole.
      const isGrowing = (isInProgress && !file.finished) || name === PHOTO_TABLE;
      const copied = await copyFile(api, file, isGrowing, folder).catch(async (error) => {
        if (!(error instanceof HttpError && error.status === 404 && recording.loop)) throw error;
        await rm(join(folder, `${name}.part`), { force: true });
        console.error("%s", `${name} is no longer on the device.`);
      });
      if (!copied) continue;
      files.push(copied);
      console.log("%s", join(folder, name));
    }
    return files;
  };
  try {
    await mkdir(folder, { recursive: true });
    const files = await copyAll(recording.files.filter(({ stream }) => isWanted(stream)));
    const data_files = await copyAll(recording.data_files ?? []);
    const copy = { ...recording, streams: recording.streams.filter(isWanted), files, data_files };
    await writeFile(join(folder, `${recording.id}.json`), `${JSON.stringify(copy, null, 2)}\n`);
    await saveManifest(folder, copy, stereoOf(stereo, recording.streams));
  } catch (error) {
    throw error instanceof UserError ? error : diskError(folder, error);
  }
  if (isInProgress)
    console.error("It is still being recorded. This is all of it so far; run the command again for the rest.");
}
