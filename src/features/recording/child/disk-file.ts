import { closeSync, fdatasyncSync, fstatSync, fsyncSync, openSync, readSync, writeSync } from "node:fs";
import { join } from "node:path";
import { diskError } from "../../../platform/base/disk";
import type { FileProgress } from "../../../worker/protocol/messages";
import type { Measure } from "../containers/reader";

const HEAD_BYTES = 32 << 10;

/** A new file on the disk. It never replaces another, and a power cut keeps all that it held at the last `sync`. */
export class DiskFile {
  readonly descriptor: number;
  /** In milliseconds. */
  duration = 0;
  private syncedBytes = -1;

  constructor(
    private readonly folder: string,
    private readonly name: string,
    private readonly startedAt: number,
    private readonly report: (file: FileProgress, isFinished: boolean) => void,
  ) {
    this.descriptor = this.attempt(() => openSync(join(folder, name), "wx+", 0o644));
    report(this.progress, false);
  }

  get progress(): FileProgress {
    const { folder, name, startedAt } = this;
    return {
      folder,
      name,
      startedAt,
      bytes: Math.max(0, this.syncedBytes),
      duration: Math.round(this.duration) / 1000,
    };
  }

  /** Does nothing unless the file has grown, and says whether it has. */
  sync(): boolean {
    const bytes = this.attempt(() => fstatSync(this.descriptor).size);
    if (bytes === this.syncedBytes) return false;
    this.attempt(() => fdatasyncSync(this.descriptor));
    if (this.syncedBytes < 0) this.syncFolder();
    this.syncedBytes = bytes;
    return true;
  }

  patch(patchesFor: (head: Buffer) => Measure["patches"]): void {
    const head = Buffer.alloc(HEAD_BYTES);
    const patches = patchesFor(
      head.subarray(
        0,
        this.attempt(() => readSync(this.descriptor, head, 0, head.length, 0)),
      ),
    );
    for (const { at, bytes } of patches) this.attempt(() => writeSync(this.descriptor, bytes, 0, bytes.length, at));
  }

  finish(): void {
    // The muxer has gone back to complete the header.
    this.syncedBytes = -1;
    this.sync();
    this.attempt(() => closeSync(this.descriptor));
    this.report(this.progress, true);
  }

  attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw diskError(this.folder, error);
    }
  }

  private syncFolder(): void {
    const folder = this.attempt(() => openSync(this.folder, "r"));
    try {
      fsyncSync(folder);
    } catch {
      // Some file systems cannot sync a folder.
    }
    closeSync(folder);
  }
}

/** A file that the recorder still has to look after. */
export interface OpenMedia {
  readonly disk: DiskFile;
  /** It holds so much that is unwritten that no more should be read. */
  readonly isBacklogged: boolean;
  /** It has frames of every track, and has not written them yet. */
  readonly isBusy: boolean;
  /** Throws its failure. True once it has been closed and all of it is written. */
  isWritten(): boolean;
}
