import { mkdir } from "node:fs/promises";
import type { Recording, RecordingPage } from "../../common/api/types";
import { type Clock, withTimeout } from "../../common/base/clock";
import { diskError, freeBytesAt, requireMounted, requireWritable } from "../../common/base/disk";
import { messageOf, UserError } from "../../common/base/errors";
import { Refusal } from "../../common/base/refusal";
import type { Config } from "../../common/config/config";
import { isId, newestFirst } from "./ids";
import { Library } from "./library";
import { type Manifest, present } from "./manifest";
import { Space } from "./space";

const DISK_TIMEOUT_MS = 10_000;
/** Each holds a thread, or a place in the queue for one. */
const MAX_OVERDUE = 4;
/** Only the newest can have been in progress when the daemon last ended. Any other is recovered when it is read. */
const RECOVERED_AT_START = 32;

/** One folder of recordings, with a bound on every wait that a caller has for it. */
export class Store {
  readonly library: Library;
  readonly space: Space;
  private overdue = 0;

  constructor(
    readonly folder: string,
    writer: string,
    readonly config: () => Config["recording"],
    private readonly clock: Clock,
    findLive: (id: string) => Manifest | undefined = () => undefined,
  ) {
    this.library = new Library(folder, writer, findLive);
    this.space = new Space(this.library, clock);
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

  /** Makes the folder of a new recording, with its manifest, if there is room for `bytes`. */
  async prepare(manifest: Manifest, bytes: number, mayDelete: boolean): Promise<void> {
    const { folder, library } = this;
    await requireMounted(folder);
    await mkdir(folder, { recursive: true }).catch((error) => Promise.reject(diskError(folder, error)));
    await this.space.require(folder, bytes, this.config(), mayDelete);
    await library.create(manifest, this.clock.wallTime());
    try {
      await library.save(manifest);
    } catch (error) {
      await library.remove(manifest).catch(() => library.inMemory.delete(manifest.id));
      manifest.id = "";
      throw error;
    }
  }

  requireRoom(id: string, bytes: number, mayDelete: boolean): Promise<void> {
    return this.space.require(this.library.pathOf(id), bytes, this.config(), mayDelete);
  }

  /** Throws if a recording can no longer be written to. */
  async test(id: string, mayDelete: boolean): Promise<void> {
    await this.requireRoom(id, 0, mayDelete);
    await requireWritable(this.library.pathOf(id));
  }

  async recoverLatest(): Promise<void> {
    for (const id of (await this.library.ids()).slice(0, RECOVERED_AT_START)) await this.library.read(id);
  }

  async find(id: string): Promise<Manifest> {
    const manifest = this.library.inMemory.get(id) ?? (await this.ask(() => this.library.read(id)));
    if (!manifest) throw new Refusal("not_found", "no such recording");
    return manifest;
  }

  /** It reads no manifest but those of this page. */
  list(limit: number, before: string | undefined): Promise<Pick<RecordingPage, "recordings" | "next">> {
    if (before !== undefined && !isId(before)) throw new Refusal("bad_request", "before must be a recording's id");
    return this.ask(async () => {
      const ids = (await this.library.ids()).filter((id) => !before || newestFirst(before, id) < 0);
      const recordings: Recording[] = [];
      let read = 0;
      while (read < ids.length && recordings.length < limit) {
        const manifest = await this.library.read(ids[read++] as string);
        if (manifest) recordings.push(present(manifest));
      }
      return { recordings, next: read < ids.length ? (ids[read - 1] as string) : null };
    });
  }

  /** Of the disk that the folder is on, or would be made on. */
  async freeBytes(): Promise<number> {
    this.space.freeBytes = await this.ask(() => freeBytesAt(this.folder));
    return this.space.freeBytes;
  }
}
