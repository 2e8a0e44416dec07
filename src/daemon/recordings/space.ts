/** Keeps `min_free` on the disk. */
import { statfs } from "node:fs/promises";
import { sizeText } from "../../common/api/wording";
import { diskError, leastFreeBytes } from "../../common/base/disk";
import { log } from "../../common/base/log";
import { Refusal } from "../../common/base/refusal";
import type { Config } from "../../common/config/config";
import type { Library } from "./library";

export class Space {
  /** As last seen. */
  freeBytes: number | undefined;
  /** Recordings that hold nothing which this daemon may delete, so that they are not read again and again. */
  private readonly spared = new Set<string>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly library: Library) {}

  /** Makes sure that `bytes` more can be written in `folder`, deleting old files if the config says so. */
  require(folder: string, bytes: number, config: Config["recording"]): Promise<void> {
    const done = this.turn.then(() => this.makeRoom(folder, bytes, config));
    this.turn = done.catch(() => undefined);
    return done;
  }

  private async makeRoom(folder: string, bytes: number, { min_free, when_full }: Config["recording"]): Promise<void> {
    for (;;) {
      const disk = await statfs(folder).catch((error) => Promise.reject(diskError(folder, error)));
      const free = disk.bavail * disk.bsize;
      this.freeBytes = free;
      if (free >= Math.max(min_free, leastFreeBytes(disk)) + bytes) return;
      const deletes = when_full === "delete_oldest";
      if (deletes && (await this.deleteOldest().catch((error) => Promise.reject(diskError(folder, error))))) continue;
      const remedy = deletes
        ? "no finished file of this daemon's is left to delete"
        : 'delete recordings, or set "when_full = delete_oldest"';
      const facts = `${sizeText(free)} are free in ${this.library.folder}, and min_free is ${sizeText(min_free)}`;
      throw new Refusal("no_room", `the disk is full: ${facts}; ${remedy}`);
    }
  }

  /** False if there is nothing to delete. Photos, and what another daemon wrote, stay. */
  private async deleteOldest(): Promise<boolean> {
    const { library, spared } = this;
    for (const id of (await library.ids()).reverse()) {
      if (spared.has(id)) continue;
      const manifest = await library.read(id);
      const isOurs = manifest?.writer === library.writer && manifest.type === "video";
      const [oldest] = isOurs
        ? manifest.files.filter(({ finished }) => finished).sort((a, b) => a.started.localeCompare(b.started))
        : [];
      if (!manifest || !oldest) {
        if (manifest?.state !== "recording") spared.add(id);
        continue;
      }
      log.info(`deleting ${library.pathOf(id, oldest.name)} to make room`);
      await library.removeFile(manifest, oldest);
      if (manifest.state === "recording") await library.save(manifest).catch(() => undefined);
      else await (manifest.files.length > 0 ? library.saveLast(manifest) : library.remove(manifest));
      return true;
    }
    return false;
  }
}
