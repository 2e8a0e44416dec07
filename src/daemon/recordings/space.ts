/** Keeps `min_free` on the disk. */
import { statfs } from "node:fs/promises";
import { sizeText } from "../../common/api/wording";
import type { Clock } from "../../common/base/clock";
import { diskError, leastFreeBytes } from "../../common/base/disk";
import { log } from "../../common/base/log";
import { Refusal } from "../../common/base/refusal";
import type { Config } from "../../common/config/config";
import { readFileName } from "../../common/recording/file-names";
import type { Library } from "./library";
import type { StoredFile } from "./manifest";

/** Btrfs and ZFS show a deleted file's room only at their next commit, and any file system only once no reader has it open. */
const RELEASE_MS = 60_000;
/** Where what was deleted should be enough and the disk is still quite full, no more than this many files go in vain. */
const MAX_AWAITED_FILES = 3;

/** Within a stream the counts give the order, since the date may have been set back. */
function oldestOf(files: StoredFile[]): StoredFile | undefined {
  const numberOf = ({ name }: StoredFile): number => readFileName(name)?.number ?? 0;
  const finished = files.filter(({ finished }) => finished).sort((a, b) => numberOf(a) - numberOf(b));
  const firsts = Array.from(Map.groupBy(finished, ({ stream }) => stream).values(), ([first]) => first as StoredFile);
  return firsts.sort((a, b) => a.started.localeCompare(b.started))[0];
}

export class Space {
  /** As last seen. */
  freeBytes: number | undefined;
  /** Recordings that hold nothing which this daemon may delete, so that they are not read again and again. */
  private readonly spared = new Set<string>();
  private lastFree: number | undefined;
  /** What was free after the last deletion. Room up to there is only for those who may delete. */
  private freedUpTo = 0;
  private turn: Promise<unknown> = Promise.resolve();

  /** Room that deletions should have made, and that the disk did not show at once. */
  private readonly awaited = { bytes: 0, files: 0, until: 0 };

  constructor(
    private readonly library: Library,
    private readonly clock: Clock,
  ) {}

  /** Makes sure that `bytes` more can be written in `folder`, deleting old files if the config and `mayDelete` say so. */
  require(folder: string, bytes: number, config: Config["recording"], mayDelete: boolean): Promise<void> {
    const isHeldBack = !mayDelete && config.when_full === "delete_oldest";
    const done = this.turn.then(() =>
      isHeldBack ? this.requireSpareRoom(folder, bytes, config) : this.makeRoom(folder, bytes, config),
    );
    this.turn = done.catch(() => undefined);
    return done;
  }

  /** Taking the room of a deleted file would have a recording beside it delete the next, and in the end all. */
  private async requireSpareRoom(folder: string, bytes: number, { min_free }: Config["recording"]): Promise<void> {
    const disk = await statfs(folder).catch((error) => Promise.reject(diskError(folder, error)));
    this.freeBytes = disk.bavail * disk.bsize;
    if (this.freeBytes >= Math.max(min_free, leastFreeBytes(disk), this.freedUpTo) + bytes) return;
    throw new Refusal("no_room", "the disk is full, and only an operator's recording may delete old footage");
  }

  private async makeRoom(folder: string, bytes: number, { min_free, when_full }: Config["recording"]): Promise<void> {
    for (let deleted = 0; ; ) {
      const disk = await statfs(folder).catch((error) => Promise.reject(diskError(folder, error)));
      const free = disk.bavail * disk.bsize;
      const awaited = this.stillAwaited(deleted, free - (this.lastFree ?? free));
      this.freeBytes = this.lastFree = free;
      const hasDeletedEnough = free + awaited.bytes >= min_free + bytes;
      if (hasDeletedEnough && free >= leastFreeBytes(disk) + bytes) return;
      const isInVain = hasDeletedEnough && awaited.files >= MAX_AWAITED_FILES;
      // Deleting everything would not do, so nothing is deleted.
      const isHopeless = min_free + bytes >= disk.blocks * disk.bsize;
      const deletes = when_full === "delete_oldest";
      if (deletes && !isHopeless && !isInVain) {
        const file = await this.deleteOldest().catch((error) => Promise.reject(diskError(folder, error)));
        deleted = file?.bytes ?? 0;
        if (file) {
          this.freedUpTo = free + deleted;
          continue;
        }
      }
      const remedy = isHopeless
        ? `the whole disk has ${sizeText(disk.blocks * disk.bsize)}, so lower min_free`
        : !deletes
          ? 'delete recordings, or set "when_full = delete_oldest"'
          : isInVain
            ? "the disk has not given back the room of what was deleted"
            : "no finished file of this daemon's is left to delete";
      const facts = `${sizeText(free)} are free in ${this.library.folder}, and min_free is ${sizeText(min_free)}`;
      throw new Refusal("no_room", `the disk is full: ${facts}; ${remedy}`);
    }
  }

  /** Takes in the bytes just `deleted`, and those that the disk has `gained` since the last look. */
  private stillAwaited(deleted: number, gained: number): { bytes: number; files: number } {
    const { awaited } = this;
    const now = this.clock.now();
    awaited.bytes -= Math.max(0, gained - deleted);
    if (awaited.bytes <= 0 || now >= awaited.until) awaited.bytes = awaited.files = 0;
    // Recorders write meanwhile, so a gain of most of a file counts as all of it.
    if (deleted > 0 && gained < deleted / 2) {
      awaited.bytes += deleted;
      awaited.files++;
      awaited.until = now + RELEASE_MS;
    }
    return awaited;
  }

  /** Nothing if there is nothing to delete. Photos, and what another daemon wrote, stay. */
  private async deleteOldest(): Promise<StoredFile | undefined> {
    const { library, spared } = this;
    for (const id of (await library.ids()).reverse()) {
      if (spared.has(id)) continue;
      const manifest = await library.read(id);
      const isOurs = manifest?.writer === library.writer && manifest.type === "video";
      const oldest = isOurs ? oldestOf(manifest.files) : undefined;
      if (!manifest || !oldest) {
        if (manifest?.state !== "recording") spared.add(id);
        continue;
      }
      log.info(`deleting ${library.pathOf(id, oldest.name)} to make room`);
      await library.removeFile(manifest, oldest);
      if (manifest.state === "recording") await library.save(manifest).catch(() => undefined);
      else await (manifest.files.length > 0 ? library.saveLast(manifest) : library.remove(manifest));
      return oldest;
    }
    return undefined;
  }
}
