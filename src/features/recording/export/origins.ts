/** Where an export's footage comes from: a folder on this machine, or a device. */
import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import type { DeviceApi } from "../../../client/api";
import { messageOf, UserError } from "../../../platform/base/errors";
import type { Bytes } from "../containers/reader";
import { bytesAt } from "../footage/frames";
import { spanOf, WRITING_MS, WRITTEN_PAST_MS } from "../footage/spans";
import type { Range } from "../footage/times";
import type { Recording } from "../schemas";
import { hasOnlyOurNames, isoTime } from "../storage/file-names";
import { isId } from "../storage/ids";
import {
  type AnyFile,
  MANIFEST_NAME,
  type Manifest,
  manifestOfCopy,
  parseManifest,
  stereoOf,
} from "../storage/manifest";
import { recoverFiles, standInFor } from "../storage/recovery";
import type { RemoteFiles } from "./remote-files";

const LOOK_INTERVAL_MS = 300;

export interface Origin {
  manifest: Manifest;
  open(file: AnyFile): Bytes | undefined;
}

/** A card that was pulled may hold a recording that nothing has mended. It is read as it is, and never written to. */
async function manifestIn(folder: string): Promise<Manifest | undefined> {
  const path = join(folder, MANIFEST_NAME);
  const stored = existsSync(path) ? await parseManifest(await readFile(path, "utf8")) : "its manifest is missing";
  if (typeof stored === "string") return standInFor(folder, basename(resolve(folder)), stored);
  if (stored.state === "recording" && stored.writer) await recoverFiles(folder, stored, false);
  return stored;
}

/** The recording that the folder is, or else those that it holds. */
export async function originsIn(folder: string): Promise<Origin[]> {
  const originIn = async (path: string): Promise<Origin[]> => {
    const manifest = await manifestIn(path);
    return manifest ? [{ manifest, open: ({ name }) => bytesAt(join(path, name)) }] : [];
  };
  try {
    const origins = await originIn(folder);
    const entries = origins.length > 0 ? [] : await readdir(folder, { withFileTypes: true });
    const names = entries.flatMap((entry) => (entry.isDirectory() && !entry.name.startsWith(".") ? entry.name : []));
    for (const name of names.sort()) origins.push(...(await originIn(join(folder, name))));
    return origins;
  } catch (error) {
    throw new UserError(`cannot read ${folder}: ${messageOf(error)}`);
  }
}

/** The recording with that id, or without one, those in the range. It waits for what has been captured up to its end. */
export async function originsOn(
  api: DeviceApi,
  id: string | undefined,
  range: Range,
  now: number,
  remote: RemoteFiles,
): Promise<Origin[]> {
  const text = (time: number): string | undefined => (Number.isFinite(time) ? isoTime(time) : undefined);
  const query = { from: text(range.from - WRITING_MS), to: text(range.to + WRITING_MS) };
  const list = async (): Promise<Recording[]> =>
    id ? [await api.recording("GET", id)] : (await api.allRecordings(query)).recordings;
  const end = Math.min(range.to, now);
  const isBehind = ({ state, files }: Recording): boolean =>
    state === "recording" && files.some((file) => !file.finished && spanOf(file).end < end + WRITTEN_PAST_MS);
  const deadline = performance.now() + end + WRITING_MS - now;
  let recordings = await list();
  while (recordings.some(isBehind) && performance.now() < deadline) {
    await Bun.sleep(LOOK_INTERVAL_MS);
    recordings = await list();
  }
  const { stereo } = await api.status();
  return recordings.map((recording) => {
    if (!isId(recording.id) || !hasOnlyOurNames(recording)) throw api.foreign();
    const growing = new Set(recording.files.flatMap(({ url, finished }) => (finished ? [] : basename(url))));
    const manifest = manifestOfCopy(recording, stereoOf(stereo, recording.streams));
    for (const file of manifest.files) file.finished = !growing.has(file.name);
    return { manifest, open: (file) => remote.open(recording.id, file) };
  });
}
