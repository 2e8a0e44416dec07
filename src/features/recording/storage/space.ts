/** Keeps `min_free` on the disk. It gathers the facts for deletion-plan.ts, and carries its plans out. */
import { statfs } from "node:fs/promises";
import { plural, sizeText } from "../../../api/wording";
import type { Config } from "../../../core/config/config";
import type { Clock } from "../../../platform/base/clock";
import { codeOf, diskError, leastFreeBytes } from "../../../platform/base/disk";
import { UserError } from "../../../platform/base/errors";
import { Lock } from "../../../platform/base/lock";
import { log } from "../../../platform/base/log";
import { Refusal } from "../../../platform/base/refusal";
import type { Rules } from "./catalogue";
import {
  type Deletion,
  type Demand,
  deletable,
  lackIn,
  NO_ROOM,
  planDeletions,
  type Room,
  roomOf,
  wantedRoom,
} from "./deletion-plan";
import type { Library } from "./library";
import { allFiles, closedFiles } from "./manifest";

/** Btrfs and ZFS show a deleted file's room only at their next commit, and any file system only once no reader has it open. */
const RELEASE_MS = 60_000;
/** For the manifests, a new recording's folder, and whatever else the system needs. */
const MIN_FREE_INODES = 8;
/** The loop's open files take no more than this share of its room, since only a finished file can be deleted. */
const OPEN_FILES_SHARE = 1 / 8;
const MIN_FILE_BYTES = 64 << 10;

export interface Request {
  /** A caller with no login is a `guest`, who can only have a running loop give way, as long as that is the larger. */
  by: Demand["by"] | "guest";
  reserve: Room;
}

interface Disk {
  free: Room;
  size: Room;
  /** With less than this, a new file would only fail again. */
  leastFreeBytes: number;
}

export class Space {
  /** As last seen. */
  freeBytes: number | undefined;
  /** What was free after the last deletion. Room up to there is only for those who may delete. */
  private freedUpTo = 0;
  /** Room that deletions should have made, and that the disk did not show at once. */
  private readonly awaited = { bytes: 0, until: 0, lastFree: 0 };
  /** Those that the system does not let this daemon delete. */
  private readonly undeletable = new Set<string>();
  private measuredLoop: { key: string; room: Room } | undefined;
  private readonly lock = new Lock();

  constructor(
    private readonly library: Library,
    private readonly config: () => Config["recording"],
    private readonly clock: Clock,
  ) {}

  /** Makes sure that the reserve can be written in `folder`, deleting old footage if the config and the request allow. */
  require(folder: string, request: Request): Promise<void> {
    return this.lock
      .hold(() => this.makeRoom(folder, request))
      .catch((error) => {
        throw error instanceof Refusal || error instanceof UserError ? error : diskError(folder, error);
      });
  }

  /** How large a file of the loop may get, with this many being written. Nothing where that has no bound. */
  maxLoopFileBytes(openFiles: number): number | undefined {
    const { when_full, min_free } = this.config();
    if (when_full !== "delete_oldest" || this.freeBytes === undefined) return undefined;
    const room = this.freeBytes - min_free + this.loopRoom.bytes;
    // In steps, so that it seldom changes.
    return 2 ** Math.round(Math.log2(Math.max(MIN_FILE_BYTES, (OPEN_FILES_SHARE * room) / openFiles)));
  }

  private get rules(): Rules {
    const { library } = this;
    return {
      // One that is in progress, but not here, is that of a daemon which shares both the folder and the port.
      mayDelete: ({ id, writer, isOpen }) =>
        library.ownership.has(writer) && !this.undeletable.has(id) && (!isOpen || library.inProgress(id) !== undefined),
      deviceLoops: this.config().mode === "always",
    };
  }

  /** What the loop's finished files take. It is asked each second, and worked out only after a change. */
  private get loopRoom(): Room {
    const { catalogue } = this.library;
    const key = [catalogue.version, this.config().mode, this.undeletable.size].join();
    if (this.measuredLoop?.key !== key)
      this.measuredLoop = { key, room: roomOf(deletable(catalogue.holdings(this.rules), "loop")) };
    return this.measuredLoop.room;
  }

  /** The loop would soon delete its oldest files anyway. But no guest may crowd it out. */
  private get loopGivesWay(): boolean {
    const { library } = this;
    if (!library.isLooping) return false;
    const others = library.catalogue.holdings(this.rules).filter(({ kind }) => kind !== "loop");
    return this.loopRoom.bytes > roomOf(others).bytes + library.unfinishedTakeBytes;
  }

  private async makeRoom(folder: string, { by: caller, reserve }: Request): Promise<void> {
    const { min_free, when_full } = this.config();
    let disk = await this.look(folder, 0);
    const demand = { floor: { bytes: Math.max(min_free, disk.leastFreeBytes), inodes: MIN_FREE_INODES }, reserve };
    if (min_free + reserve.bytes >= disk.size.bytes)
      this.refuse(disk, "bytes", `the whole disk has ${sizeText(disk.size.bytes)}, so lower min_free`);
    if (when_full === "stop") {
      const lacking = lackIn(disk.free, wantedRoom(demand, NO_ROOM));
      if (lacking) this.refuse(disk, lacking, 'delete recordings, or set "when_full = delete_oldest"');
      return;
    }
    if (caller === "guest") {
      // Taking the room of a deleted file would have a recording beside it delete the next, and in the end all.
      if ((await this.hasRoom(disk.free, disk, demand)) && disk.free.bytes >= this.freedUpTo + reserve.bytes) return;
      if (!this.loopGivesWay)
        throw new Refusal("no_room", "the disk is full, and only an operator's recording may delete old footage");
    }
    const by = caller === "guest" ? "loop" : caller;
    while (!(await this.hasRoom(this.withAwaited(disk), disk, demand))) {
      await this.library.survey();
      // The survey may have taken a while, and nothing is deleted for a shortage that is over.
      disk = await this.look(folder, 0);
      const plan = planDeletions(
        this.withAwaited(disk),
        { ...demand, by },
        this.library.catalogue.holdings(this.rules),
      );
      if (plan.kind === "impossible")
        this.refuse(disk, plan.lacking, this.whyImpossible(by, plan.lacking, plan.deletable));
      if (plan.deletions.length === 0) break;
      let deleted = 0;
      for (const deletion of plan.deletions) deleted += await this.carryOut(deletion);
      this.freedUpTo = disk.free.bytes + deleted;
      disk = await this.look(folder, deleted);
    }
    if (disk.free.bytes < disk.leastFreeBytes + reserve.bytes)
      this.refuse(disk, "bytes", "the disk has not given back the room of what was deleted");
  }

  private async hasRoom(free: Room, { size }: Disk, demand: Omit<Demand, "by">): Promise<boolean> {
    // No loop is larger than the disk, so with this much the recordings need not be known.
    if (!lackIn(free, wantedRoom(demand, size))) return true;
    if (!this.library.isSurveyed) await this.library.survey();
    return !lackIn(free, wantedRoom(demand, this.loopRoom));
  }

  private withAwaited({ free }: Disk): Room {
    return { ...free, bytes: free.bytes + this.awaited.bytes };
  }

  /** `deleted` is the bytes that have gone since the last look. */
  private async look(folder: string, deleted: number): Promise<Disk> {
    const found = await statfs(folder);
    const { bavail, blocks, bsize, files, ffree } = found;
    const { awaited } = this;
    const now = this.clock.now();
    const bytes = bavail * bsize;
    const gained = bytes - awaited.lastFree;
    this.freeBytes = awaited.lastFree = bytes;
    awaited.bytes = now < awaited.until ? Math.max(0, awaited.bytes - Math.max(0, gained - deleted)) : 0;
    // Recorders write meanwhile, so a gain of most of it counts as all of it.
    if (deleted > 0 && gained < deleted / 2) {
      awaited.bytes += deleted;
      awaited.until = now + RELEASE_MS;
    }
    return {
      // FAT and Btrfs have no count of inodes, and say 0.
      free: { bytes, inodes: files > 0 ? ffree : Infinity },
      size: { bytes: blocks * bsize, inodes: files },
      leastFreeBytes: leastFreeBytes(found),
    };
  }

  /** Returns the bytes that it has deleted. */
  private async carryOut(deletion: Deletion): Promise<number> {
    try {
      return await this.delete(deletion);
    } catch (error) {
      if (!(error instanceof UserError) || !["EACCES", "EPERM"].includes(codeOf(error.cause ?? {}))) throw error;
      log.warning(`recording ${deletion.id} cannot be deleted to make room, and is passed over: ${error.message}`);
      this.undeletable.add(deletion.id);
      return 0;
    }
  }

  private delete({ id, files: count }: Deletion): Promise<number> {
    const { library, rules } = this;
    const { catalogue } = library;
    const planned = catalogue.holdingOf(id, rules);
    return library.edit(id, async (manifest) => {
      if (manifest && !library.isStandIn(manifest)) catalogue.noteOnce(manifest);
      else catalogue.forget(id);
      // It may have been changed since it was last read. The next plan is made with what it is now.
      const actual = catalogue.holdingOf(id, rules);
      if (!manifest || !actual?.isOwn || actual.keep || actual.kind !== planned?.kind) return 0;
      const files = closedFiles(manifest).slice(0, actual.kind === "take" ? undefined : count);
      const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
      if (actual.isOpen || files.length < allFiles(manifest).length) {
        await library.removeFiles(manifest, files, (path) => log.info(`deleted ${path} to make room`));
        return bytes;
      }
      await library.remove(manifest);
      const what = actual.kind === "loop" ? "of the loop" : `a take${manifest.name && ` named "${manifest.name}"`}`;
      log.info(
        `deleted ${library.pathOf(id)} to make room: ${what}, ${plural(files.length, "file")}, ${sizeText(bytes)}`,
      );
      return bytes;
    });
  }

  private whyImpossible(by: Demand["by"], lacking: keyof Room, all: Room): string {
    const what = by === "loop" ? "this daemon's loop" : "this daemon's loop and the takes that are not marked keep";
    const gain = lacking === "bytes" ? sizeText(all.bytes) : plural(all.inodes, "inode");
    return `deleting all of ${what} would free only ${gain}, so nothing is deleted`;
  }

  private refuse({ free }: Disk, lacking: keyof Room, remedy: string): never {
    const { folder } = this.library;
    const facts =
      lacking === "bytes"
        ? `${sizeText(free.bytes)} are free in ${folder}, and min_free is ${sizeText(this.config().min_free)}`
        : `${folder} has room for only ${plural(free.inodes, "more file")}, as its disk is out of inodes`;
    throw new Refusal("no_room", `the disk is full: ${facts}; ${remedy}`);
  }
}
