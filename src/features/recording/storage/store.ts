import { access, constants, mkdir } from "node:fs/promises";
import type { Config } from "../../../core/config/config";
import { type Clock, withTimeout } from "../../../platform/base/clock";
import { diskError, freeBytesAt, nearestExisting, requireWritable } from "../../../platform/base/disk";
import { messageOf, UserError } from "../../../platform/base/errors";
import { Lock } from "../../../platform/base/lock";
import { Refusal } from "../../../platform/base/refusal";
import { rememberDisk, requireDiskToMake, requireOwnDisk } from "../../../platform/system/own-disk";
import type { Recording, RecordingChanges, RecordingPage } from "../schemas";
import { isId, newestFirst } from "./ids";
import { Library, type LibraryHost } from "./library";
import { isLoop, type Manifest, present } from "./manifest";
import { matches, type Outline, type Search } from "./outlines";
import type { Identity } from "./ownership";
import { exists } from "./recovery";
import { type Request, Space } from "./space";

const DISK_TIMEOUT_MS = 10_000;
/** Each holds a thread, or a place in the queue for one. */
const MAX_OVERDUE = 4;

type Filter = Search & { loop?: boolean | undefined };

function found(manifest: Manifest | undefined): Manifest {
  if (!manifest) throw new Refusal("not_found", "no such recording");
  return manifest;
}

/** One folder of recordings, with a bound on every wait that a caller has for it. */
export class Store {
  readonly library: Library;
  readonly space: Space;
  private readonly preparing = new Lock();
  private overdue = 0;
  private probe: Promise<void> | undefined;

  constructor(
    readonly folder: string,
    identity: Identity,
    readonly config: () => Config["recording"],
    private readonly clock: Clock,
    private readonly host: LibraryHost,
  ) {
    this.library = new Library(folder, identity, host);
    this.space = new Space(this.library, config, clock);
  }

  /** Refuses if the disk fails the work, or takes too long over it. The work itself goes on. */
  async ask<Result>(work: () => Promise<Result>, timeoutMs = DISK_TIMEOUT_MS): Promise<Result> {
    const started = this.overdue < MAX_OVERDUE ? work().then((result) => ({ result })) : undefined;
    try {
      const outcome = started && (await withTimeout(started, timeoutMs, this.clock));
      if (outcome) return outcome.result;
    } catch (error) {
      const isOfDisk = !(error instanceof UserError) && typeof (error as NodeJS.ErrnoException).errno === "number";
      throw isOfDisk ? new Refusal("unavailable", `cannot read ${this.folder}: ${messageOf(error)}`) : error;
    }
    if (started) this.overdue++;
    void started?.catch(() => undefined).then(() => this.overdue--);
    throw new Refusal("unavailable", `the disk of ${this.folder} does not answer`);
  }

  /** Makes the folder of a new recording, with its manifest, if there is room. */
  prepare(manifest: Manifest, request: Request): Promise<void> {
    const { folder, library } = this;
    const failed = (error: unknown): Promise<never> => Promise.reject(diskError(folder, error));
    return this.preparing.hold(async () => {
      await requireDiskToMake(folder);
      await mkdir(folder, { recursive: true }).catch(failed);
      await rememberDisk(folder).catch(failed);
      await library.saveUnsaved();
      await this.space.require(folder, request);
      try {
        await library.create(manifest, this.clock.wallTime());
        await library.save(manifest);
      } catch (error) {
        if (manifest.id) await library.remove(manifest).catch(() => undefined);
        manifest.id = "";
        throw error;
      }
    });
  }

  /** Writes a small file in a recording's folder, and throws if that fails. Callers share one that is under way. */
  test(id: string): Promise<void> {
    this.probe ??= requireWritable(this.library.pathOf(id)).finally(() => {
      this.probe = undefined;
    });
    return this.probe;
  }

  /** Recovers what the last run left, and notes what later runs have to know. It returns false while the folder is away. */
  async takeStock(): Promise<boolean> {
    const { folder, library } = this;
    const isOnItsDisk = (): Promise<boolean> =>
      requireOwnDisk(folder).then(
        () => true,
        () => false,
      );
    if (!(await exists(folder)) || !(await isOnItsDisk())) return false;
    await library.survey();
    await this.correctDates();
    await this.preparing.hold(async () => {
      await requireOwnDisk(folder);
      await rememberDisk(folder);
      if (library.catalogue.hasWriter(library.ownership.writer)) await library.ownership.enrol();
    });
    return true;
  }

  /** Saves the times of this boot's recordings by the date as it is now. Reading one corrects it only in memory. */
  async correctDates(): Promise<void> {
    const { library } = this;
    for (const id of library.catalogue.misdated(this.host.clock())) {
      await library.edit(id, async (manifest) => {
        const isOwn = manifest && library.ownership.has(manifest.writer);
        if (isOwn && manifest.state !== "recording") await library.close(manifest);
      });
    }
  }

  async find(id: string): Promise<Manifest> {
    return found(this.library.inProgress(id) ?? (await this.ask(() => this.library.read(id))));
  }

  change(id: string, changes: RecordingChanges): Promise<Manifest> {
    const { library } = this;
    return this.ask(() =>
      library.edit(id, async (read) => {
        const manifest = found(read);
        if (manifest.state === "recording" && !library.inProgress(id))
          throw new Refusal("conflict", "another daemon is recording it");
        const before = { name: manifest.name, keep: manifest.keep };
        await library.save(Object.assign(manifest, changes)).catch((error) => {
          library.catalogue.note(Object.assign(manifest, before));
          throw error;
        });
        return manifest;
      }),
    );
  }

  remove(id: string): Promise<void> {
    const { library } = this;
    return this.ask(() =>
      library.edit(id, async (read) => {
        const manifest = found(read);
        if (manifest.state === "recording" || library.inProgress(id))
          throw new Refusal("conflict", "it is still being recorded; stop it first");
        await library.remove(manifest);
      }),
    );
  }

  present(manifest: Manifest): Recording {
    return present(manifest, this.config().mode === "always");
  }

  /** It reads no manifest but those of this page. A search goes by the catalogue. */
  list(limit: number, before?: string, search?: Filter): Promise<Pick<RecordingPage, "recordings" | "next">> {
    if (before !== undefined && !isId(before)) throw new Refusal("bad_request", "before must be a recording's id");
    return this.ask(async () => {
      const all = search
        ? (await this.library.outlines()).filter((each) => this.isFound(each, search)).map(({ id }) => id)
        : await this.library.ids();
      const ids = all.filter((id) => !before || newestFirst(before, id) < 0);
      const recordings: Recording[] = [];
      let read = 0;
      while (read < ids.length && recordings.length < limit) {
        const manifest = await this.library.read(ids[read++] as string);
        if (manifest) recordings.push(this.present(manifest));
      }
      return { recordings, next: read < ids.length ? (ids[read - 1] as string) : null };
    });
  }

  /** Why nothing could be recorded here, as far as that shows without writing. */
  folderError(): Promise<string | null> {
    const look = async (): Promise<null> => {
      await requireDiskToMake(this.folder);
      // The dot fails for what is no folder.
      await access(`${await nearestExisting(this.folder)}/.`, constants.W_OK);
      return null;
    };
    return this.ask(() =>
      look().catch((error) => (error instanceof UserError ? error : diskError(this.folder, error)).message),
    );
  }

  /** Of the disk that the folder is on, or would be made on. */
  async freeBytes(): Promise<number> {
    this.space.freeBytes = await this.ask(() => freeBytesAt(this.folder));
    return this.space.freeBytes;
  }

  private isFound(outline: Outline, search: Filter): boolean {
    const isOfKind = search.loop === undefined || search.loop === isLoop(outline, this.config().mode === "always");
    return isOfKind && matches(outline, search);
  }
}
