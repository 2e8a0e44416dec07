/** The folder of recordings, which is the whole database. All of it is asynchronous, since a disk may never answer. */
import { appendFile, type FileHandle, mkdir, readdir, rm, rmdir } from "node:fs/promises";
import { join } from "node:path";
import { codeOf, diskError, isAbsent, replaceFile, syncFolder, temporaryNameOf } from "../../../platform/base/disk";
import { Lock } from "../../../platform/base/lock";
import { log } from "../../../platform/base/log";
import { Refusal } from "../../../platform/base/refusal";
import { Catalogue } from "./catalogue";
import { idAfter, isId, newestFirst } from "./ids";
import {
  type AnyFile,
  allFiles,
  type BootClock,
  dropFiles,
  followDate,
  MANIFEST_NAME,
  type Manifest,
  summarise,
} from "./manifest";
import { ManifestFiles } from "./manifest-files";
import { followingDate, type Outline, outlineOf } from "./outlines";
import { type Identity, Ownership } from "./ownership";
import { exists, lockFolder, recoverFiles, standInFor } from "./recovery";

export const THUMBNAIL_NAME = "thumbnail.jpg";
/** A recording of another machine whose files have changed this lately is still going on. */
const STILL_WRITTEN_MS = 10_000;
const MAX_UNSAVED = 64;

export interface LibraryHost {
  /** This boot, and its date as it is now. */
  clock(): BootClock;
  /** After a reload, a recording in progress may be in this very folder under another name. */
  findLive(id: string): Manifest | undefined;
  /** One of this daemon's was in progress when an earlier run ended. Returns whether it is being recorded again. */
  resume(manifest: Manifest): boolean;
  noteInterruption(manifest: Manifest): void;
}

export class Library {
  readonly catalogue = new Catalogue();
  readonly ownership: Ownership;
  /** The catalogue has had every recording, at least once. */
  isSurveyed = false;
  private readonly manifests: ManifestFiles;
  /** Those in progress, each with the lock on its folder. */
  private readonly open = new Map<string, { manifest: Manifest; lock?: FileHandle }>();
  /** Those whose end the disk did not take. They count, rather than what the disk has. */
  private readonly unsaved = new Map<string, Manifest>();
  private readonly standIns = new WeakSet<Manifest>();
  private readonly reads = new Map<string, Promise<Manifest | undefined>>();
  private readonly writes = new Map<string, Lock>();
  private readonly edits = new Lock();

  constructor(
    readonly folder: string,
    identity: Identity,
    private readonly host: LibraryHost,
  ) {
    this.ownership = new Ownership(folder, identity);
    this.manifests = new ManifestFiles(folder);
  }

  pathOf(id: string, name = ""): string {
    return join(this.folder, id, name);
  }

  inProgress(id: string): Manifest | undefined {
    return this.open.get(id)?.manifest;
  }

  isStandIn(manifest: Manifest): boolean {
    return this.standIns.has(manifest);
  }

  /** Whether this daemon's loop is being recorded here. */
  get isLooping(): boolean {
    return this.open.values().some(({ manifest }) => manifest.loop);
  }

  /** Of the takes' files that are still being written. */
  get unfinishedTakeBytes(): number {
    const files = this.open.values().flatMap(({ manifest }) => (manifest.loop ? [] : manifest.files));
    return files.reduce((sum, { finished, bytes }) => sum + (finished ? 0 : bytes), 0);
  }

  /** Of those on the disk or in progress, newest first. */
  async ids(): Promise<string[]> {
    const names = await readdir(this.folder).catch((error) => (isAbsent(error) ? [] : Promise.reject(error)));
    return [...new Set([...names.filter(isId), ...this.open.keys()])].sort(newestFirst);
  }

  /** Brings the catalogue up to date, which also recovers what needs it. */
  async survey(): Promise<void> {
    await this.ownership.refresh();
    // One that cannot be read is tried again next time, and does not hide the others.
    for (const id of this.catalogue.follow(await this.ids())) await this.read(id).catch(() => undefined);
    await this.saveUnsaved();
    this.isSurveyed = true;
  }

  /** Of every recording, the newest first. */
  async outlines(): Promise<Outline[]> {
    await this.survey();
    const now = this.host.clock();
    const all = new Map(this.catalogue.outlines);
    for (const [id, { manifest }] of this.open) all.set(id, outlineOf(manifest));
    return Array.from(all.values(), (outline) => followingDate(outline, now)).sort((a, b) => newestFirst(a.id, b.id));
  }

  async saveUnsaved(): Promise<void> {
    for (const id of [...this.unsaved.keys()]) await this.read(id);
  }

  /** Makes a new recording's folder, one at a time. It is in progress until `close` or `remove`. */
  async create(manifest: Manifest, wallTime: number): Promise<void> {
    try {
      await this.ownership.enrol();
      for (let [id] = [...(await this.ids()), ...this.unsaved.keys()].sort(newestFirst); !manifest.id; ) {
        id = idAfter(id, wallTime);
        const failure = await mkdir(this.pathOf(id)).catch((error) => error);
        if (!failure) manifest.id = id;
        else if (codeOf(failure) !== "EEXIST") throw failure;
      }
      this.open.set(manifest.id, { manifest });
      this.open.set(manifest.id, { manifest, lock: await lockFolder(this.pathOf(manifest.id)) });
      await syncFolder(this.folder);
    } catch (error) {
      throw diskError(this.folder, error);
    }
  }

  /** Nothing if there is no such recording. One that was left unfinished is recovered first. */
  async read(id: string): Promise<Manifest | undefined> {
    if (!isId(id)) return undefined;
    const load = async (): Promise<Manifest | undefined> => {
      const manifest = await this.load(id).finally(() => this.reads.delete(id));
      if (manifest) followDate(manifest, this.host.clock());
      return manifest;
    };
    return this.reads.get(id) ?? this.inProgress(id) ?? this.reads.getOrInsertComputed(id, load);
  }

  /** No two of these overlap, so that none saves a manifest over another's change. */
  edit<Result>(id: string, change: (manifest: Manifest | undefined) => Promise<Result>): Promise<Result> {
    return this.edits.hold(async () => change(await this.read(id)));
  }

  write(id: string, name: string, content: Uint8Array): Promise<void> {
    return this.inOrder(id, () => replaceFile(this.pathOf(id, name), content));
  }

  append(id: string, name: string, text: string): Promise<void> {
    return this.inOrder(id, () => appendFile(this.pathOf(id, name), text, { flush: true }));
  }

  async afterWrites(id: string): Promise<void> {
    if (this.writes.has(id)) await this.inOrder(id, async () => undefined);
  }

  async save(manifest: Manifest): Promise<void> {
    if (this.isStandIn(manifest)) throw new Refusal("conflict", `it is left as it is, since ${manifest.error}`);
    this.catalogue.note(manifest);
    await this.inOrder(manifest.id, () => this.manifests.write(summarise(manifest)));
  }

  /** For a recording that has ended. If the disk does not take it, it is saved once the disk does. */
  async close(manifest: Manifest): Promise<void> {
    const { unsaved } = this;
    await this.save(summarise(manifest)).then(
      () => unsaved.delete(manifest.id),
      () => unsaved.set(manifest.id, manifest),
    );
    // The oldest is then recovered from its disk alone, as interrupted.
    if (unsaved.size > MAX_UNSAVED) unsaved.delete(unsaved.keys().next().value as string);
    await this.release(manifest.id);
  }

  /** `removed` hears of each. */
  async removeFiles(manifest: Manifest, files: AnyFile[], removed: (path: string) => void): Promise<void> {
    const gone = new Set<AnyFile>();
    try {
      for (const file of files) {
        await rm(this.pathOf(manifest.id, file.name), { force: true });
        gone.add(file);
        removed(this.pathOf(manifest.id, file.name));
      }
    } catch (error) {
      throw diskError(this.folder, error);
    } finally {
      dropFiles(manifest, gone);
      if (manifest.state === "recording") await this.save(manifest).catch(() => undefined);
      else await this.close(manifest);
    }
  }

  /** Removes the files that the manifest names, and the folder if nothing else is in it. */
  async remove(manifest: Manifest): Promise<void> {
    const { id } = manifest;
    const files = allFiles(manifest);
    await this.afterWrites(id);
    const names = [...files.map(({ name }) => name), THUMBNAIL_NAME, temporaryNameOf(MANIFEST_NAME), MANIFEST_NAME];
    try {
      for (const name of names) await rm(this.pathOf(id, name), { force: true });
      await rmdir(this.pathOf(id)).catch(() => undefined);
    } catch (error) {
      throw diskError(this.folder, error);
    } finally {
      await this.release(id);
    }
    this.unsaved.delete(id);
    this.manifests.forget(id);
    this.catalogue.forget(id);
  }

  private async release(id: string): Promise<void> {
    const lock = this.open.get(id)?.lock;
    this.open.delete(id);
    await lock?.close().catch(() => undefined);
  }

  /** Writes to one recording keep their order. */
  private async inOrder(id: string, write: () => Promise<void>): Promise<void> {
    const lock = this.writes.getOrInsertComputed(id, () => new Lock());
    try {
      await lock.hold(write);
    } catch (error) {
      throw diskError(this.folder, error);
    } finally {
      if (lock.isFree) this.writes.delete(id);
    }
  }

  private async load(id: string): Promise<Manifest | undefined> {
    const folder = this.pathOf(id);
    const unsaved = this.unsaved.get(id);
    if (unsaved) {
      if (!(await exists(folder))) return unsaved;
      await recoverFiles(folder, unsaved, true);
      await this.close(unsaved);
      return unsaved;
    }
    const stored = await this.manifests.read(id);
    if (typeof stored === "string") {
      const standIn = await standInFor(folder, id, stored);
      if (!standIn) return undefined;
      this.standIns.add(standIn);
      this.catalogue.noteStandIn(standIn);
      return standIn;
    }
    const manifest = stored.state === "recording" ? (this.host.findLive(id) ?? (await this.recover(stored))) : stored;
    if (manifest) this.catalogue.noteOnce(manifest);
    return manifest;
  }

  /** For one whose manifest says that it is in progress. Nothing if there turns out to be nothing in it. */
  private async recover(manifest: Manifest): Promise<Manifest | undefined> {
    const { host, ownership } = this;
    const { id, writer } = manifest;
    const folder = this.pathOf(id);
    const lock = await lockFolder(folder);
    if (!lock) return manifest;
    try {
      const isOfThisBoot = manifest.clock?.boot === host.clock().boot;
      // No lock reaches another machine that shares the folder.
      if (writer !== ownership.writer && !isOfThisBoot) {
        const seen = structuredClone(manifest);
        const changedAt = await recoverFiles(folder, seen, false);
        if (writer && Math.abs(Date.now() - changedAt) < STILL_WRITTEN_MS) return seen;
      }
      await ownership.refresh();
      const isOwn = ownership.has(writer);
      await recoverFiles(folder, manifest, isOwn);
      followDate(manifest, host.clock());
      if (isOwn && isOfThisBoot && manifest.resume && host.resume(manifest)) {
        this.open.set(id, { manifest, lock });
        return manifest;
      }
      manifest.state = "interrupted";
      delete manifest.resume;
      if (!isOwn) return manifest;
      if (manifest.loop && allFiles(manifest).length === 0)
        return void (await this.remove(manifest).catch(() => undefined));
      log.warning(`recording ${id} was interrupted; ${manifest.duration} s of it are kept`);
      await this.close(manifest);
      host.noteInterruption(manifest);
      return manifest;
    } finally {
      if (!this.open.has(id)) await lock.close();
    }
  }
}
