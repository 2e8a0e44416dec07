/** The folder of recordings, which is the whole database. All of it is asynchronous, since a disk may never answer. */
import { mkdir, open, readdir, rename, rm, rmdir } from "node:fs/promises";
import { join } from "node:path";
import { diskError } from "../../common/base/disk";
import { log } from "../../common/base/log";
import { dateOf, idAfter, isId, newestFirst } from "./ids";
import { FORMAT, fileNamed, MANIFEST_NAME, type Manifest, parseManifest, type StoredFile, summarise } from "./manifest";
import { inspect, openPlainFile } from "./repair";

export const THUMBNAIL_NAME = "thumbnail.jpg";
const MAX_MANIFEST_BYTES = 64 << 20;
/** Another daemon's recording whose files have changed this lately is still going on. */
const STILL_WRITTEN_MS = 10_000;
/** A file with no whole frame that is larger than this is kept, in case another tool can read it. */
const MAX_EMPTY_BYTES = 2 << 20;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";
const isAbsent = (error: unknown): boolean => ["ENOENT", "ENOTDIR", "ELOOP"].includes(codeOf(error));

async function syncFolder(path: string): Promise<void> {
  await using folder = await open(path, "r");
  // Some file systems cannot sync a folder.
  await folder.sync().catch(() => undefined);
}

export class Library {
  /** Those in progress, and those whose end the disk did not take. They count, rather than what the disk has. */
  readonly inMemory = new Map<string, Manifest>();
  private readonly reads = new Map<string, Promise<Manifest | undefined>>();
  private readonly writes = new Map<string, Promise<unknown>>();

  constructor(
    readonly folder: string,
    readonly writer: string,
    /** After a reload, a recording in progress may be in this very folder under another name. */
    private readonly findLive: (id: string) => Manifest | undefined,
  ) {}

  pathOf(id: string, name = ""): string {
    return join(this.folder, id, name);
  }

  /** Newest first. */
  async ids(): Promise<string[]> {
    const names = await readdir(this.folder).catch((error) => (isAbsent(error) ? [] : Promise.reject(error)));
    return [...new Set([...names.filter(isId), ...this.inMemory.keys()])].sort(newestFirst);
  }

  /** Makes a new recording's folder, and keeps its manifest in memory. */
  async create(manifest: Manifest, wallTime: number): Promise<void> {
    try {
      for (let [id] = await this.ids(); !manifest.id; ) {
        id = idAfter(id, wallTime);
        if (this.inMemory.has(id)) continue;
        this.inMemory.set(id, { ...manifest, id });
        const failure = await mkdir(this.pathOf(id)).catch((error) => error);
        this.inMemory.delete(id);
        if (!failure) manifest.id = id;
        else if (codeOf(failure) !== "EEXIST") throw failure;
      }
      this.inMemory.set(manifest.id, manifest);
      await syncFolder(this.folder);
    } catch (error) {
      throw diskError(this.folder, error);
    }
  }

  /** Nothing if there is no such recording. One that was left unfinished is recovered first. */
  async read(id: string): Promise<Manifest | undefined> {
    if (!isId(id)) return undefined;
    return (
      this.inMemory.get(id) ??
      this.reads.getOrInsertComputed(id, () => this.load(id).finally(() => this.reads.delete(id)))
    );
  }

  /** Writes a file of the recording, whole or not at all. Writes to one recording keep their order. */
  write(id: string, name: string, content: () => string | Uint8Array): Promise<void> {
    const temporary = this.pathOf(id, `.${name}.new`);
    const written = this.afterWrites(id).then(async () => {
      try {
        await rm(temporary, { force: true });
        await using file = await open(temporary, "wx", 0o644);
        await file.writeFile(content());
        await file.datasync();
        await rename(temporary, this.pathOf(id, name));
        await syncFolder(this.pathOf(id));
      } catch (error) {
        await rm(temporary, { force: true }).catch(() => undefined);
        throw diskError(this.folder, error);
      }
    });
    const settled: Promise<unknown> = written
      .catch(() => undefined)
      .then(() => this.writes.get(id) === settled && this.writes.delete(id));
    this.writes.set(id, settled);
    return written;
  }

  async afterWrites(id: string): Promise<void> {
    await this.writes.get(id);
  }

  save(manifest: Manifest): Promise<void> {
    return this.write(manifest.id, MANIFEST_NAME, () => `${JSON.stringify(summarise(manifest), null, 2)}\n`);
  }

  /** For a recording that has ended. If the disk does not take it, it stays in memory. */
  async saveLast(manifest: Manifest): Promise<void> {
    await this.save(manifest).then(
      () => this.inMemory.delete(manifest.id),
      () => this.inMemory.set(manifest.id, manifest),
    );
  }

  /** Measures a file that its recorder did not finish, and drops one that holds no frame. Returns when it was last written. */
  async recoverFile(manifest: Manifest, file: StoredFile): Promise<number> {
    const mends = manifest.writer === this.writer;
    const path = this.pathOf(manifest.id, file.name);
    const found = await inspect(path, { mends }).catch((error) => (isAbsent(error) ? undefined : file));
    const isEmpty =
      found !== file && !found?.duration && (found?.bytes ?? 0) <= MAX_EMPTY_BYTES && !path.endsWith(".jpg");
    if (isEmpty || !found) manifest.files = manifest.files.filter((other) => other !== file);
    if (isEmpty && mends) await rm(path, { force: true }).catch(() => undefined);
    Object.assign(file, { bytes: found?.bytes ?? 0, duration: found?.duration ?? 0, finished: true });
    return found && "changedAt" in found ? found.changedAt : 0;
  }

  async removeFile(manifest: Manifest, file: StoredFile): Promise<void> {
    await rm(this.pathOf(manifest.id, file.name), { force: true });
    manifest.files = manifest.files.filter((other) => other !== file);
  }

  /** Removes the files that the manifest names, and the folder if nothing else is in it. */
  async remove(manifest: Manifest): Promise<void> {
    const { id } = manifest;
    await this.afterWrites(id);
    const names = [...manifest.files.map(({ name }) => name), THUMBNAIL_NAME, `.${MANIFEST_NAME}.new`, MANIFEST_NAME];
    try {
      for (const name of names) await rm(this.pathOf(id, name), { force: true });
    } catch (error) {
      throw diskError(this.folder, error);
    }
    await rmdir(this.pathOf(id)).catch(() => undefined);
    this.inMemory.delete(id);
  }

  private async load(id: string): Promise<Manifest | undefined> {
    const parsed = await this.readManifest(id);
    if (typeof parsed === "object" && parsed.state !== "recording") return { ...parsed, id };
    const names = await readdir(this.pathOf(id)).catch((): string[] => []);
    const found = names.flatMap((name) => fileNamed(name) ?? []);
    if (typeof parsed === "object") return this.findLive(id) ?? this.recover({ ...parsed, id }, found);
    if (found.length === 0 && !names.includes(MANIFEST_NAME)) return undefined;
    const type = found.length > 0 && found.every(({ name }) => name.endsWith(".jpg")) ? "photo" : "video";
    const streams = [...new Set(found.map(({ stream }) => stream))].sort();
    const facts = { id, name: "", type, state: "recording", error: parsed, started: dateOf(id), duration: 0 } as const;
    return this.recover({ format: FORMAT, ...facts, streams, lost_frames: 0, writer: "", files: [] }, found);
  }

  private async readManifest(id: string): Promise<Manifest | string> {
    try {
      const { handle, size } = await openPlainFile(this.pathOf(id, MANIFEST_NAME));
      await using _ = handle;
      return parseManifest(size > MAX_MANIFEST_BYTES ? "" : await handle.readFile("utf8"));
    } catch (error) {
      return isAbsent(error) ? "its manifest is missing" : `its manifest cannot be read (${codeOf(error)})`;
    }
  }

  /** The folder may hold files that the manifest had not caught up with. */
  private async recover(manifest: Manifest, found: StoredFile[]): Promise<Manifest> {
    const known = new Set(manifest.files.map(({ name }) => name));
    manifest.files.push(...found.filter(({ name }) => !known.has(name)));
    let changedAt = 0;
    for (const file of manifest.files.filter(({ finished }) => !finished)) {
      changedAt = Math.max(changedAt, await this.recoverFile(manifest, file));
    }
    const isOwn = manifest.writer === this.writer;
    if (!isOwn && manifest.writer && Math.abs(Date.now() - changedAt) < STILL_WRITTEN_MS) return manifest;
    manifest.state = "interrupted";
    if (!isOwn) return manifest;
    log.warning(`recording ${manifest.id} was interrupted; ${summarise(manifest).duration} s of it are kept`);
    await this.saveLast(manifest);
    return manifest;
  }
}
