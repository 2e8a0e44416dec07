import { access, constants, statfs } from "node:fs/promises";
import type { Config } from "../../core/config/config";
import { type Clock, withTimeout } from "../../platform/base/clock";
import { nearestExisting } from "../../platform/base/disk";
import { requireDiskToMake } from "../../platform/system/own-disk";
import { recordingFolder } from "../recording/public";
import { type Outgoing, timeBootMs } from "./messages";

const MIB = 2 ** 20;
const DISK_TIMEOUT_MS = 2000;
/** STORAGE_STATUS */
const STATUS = { missing: 0, ready: 2 };
/** STORAGE_USAGE_FLAG: set, for photos and for video. */
const USAGE = 1 | 2 | 4;

/** In MiB. */
interface Capacity {
  totalCapacity: number;
  usedCapacity: number;
  availableCapacity: number;
}

/** The disk of the recordings, which is every camera's one storage. */
export class Storage {
  /** As last seen. Nothing where the disk is not there, cannot be written to or does not answer. */
  capacity: Capacity | undefined;
  /** One at a time, since a disk that does not answer keeps a thread for each. */
  private reading: Promise<Capacity | undefined> | undefined;

  constructor(
    private readonly config: () => Config,
    private readonly clock: Clock,
  ) {}

  async refresh(): Promise<void> {
    this.reading ??= this.read()
      .catch(() => undefined)
      .finally(() => {
        this.reading = undefined;
      });
    this.capacity = await withTimeout(this.reading, DISK_TIMEOUT_MS, this.clock);
  }

  async information(): Promise<Outgoing> {
    await this.refresh();
    const status = this.capacity ? STATUS.ready : STATUS.missing;
    const fields = { timeBootMs: timeBootMs(), storageId: 1, storageCount: 1, name: "Recordings", storageUsage: USAGE };
    return { name: "STORAGE_INFORMATION", fields: { ...fields, ...this.capacity, status } };
  }

  private async read(): Promise<Capacity> {
    const config = this.config();
    const folder = recordingFolder(config);
    await requireDiskToMake(folder);
    const existing = await nearestExisting(folder);
    await access(existing, constants.W_OK);
    const { blocks, bfree, bavail, bsize } = await statfs(existing);
    return {
      totalCapacity: (blocks * bsize) / MIB,
      usedCapacity: ((blocks - bfree) * bsize) / MIB,
      availableCapacity: Math.max(0, bavail * bsize - config.recording.min_free) / MIB,
    };
  }
}
