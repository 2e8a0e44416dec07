import { type FileHandle, open } from "node:fs/promises";
import { join } from "node:path";
import { diskError, syncFolder } from "../../../platform/base/disk";
import type { Measure } from "../containers/reader";
import type { FileKind, FileProgress } from "../messages";

const HEAD_BYTES = 32 << 10;

/**
 * A new file on the disk. It never replaces another, and a power cut keeps all that it held at the last `sync`.
 * Call its methods from a DiskQueue, and `create` first.
 */
export class DiskFile {
  /** Of the frames that it has been given, in milliseconds. */
  duration = 0;
  private handle: FileHandle | undefined;
  private synced = { bytes: -1, duration: 0 };

  constructor(
    private readonly folder: string,
    private readonly name: string,
    private readonly startedAt: number,
    private readonly kind: FileKind,
    private readonly report: (file: FileProgress, isFinished: boolean) => void,
  ) {}

  get progress(): FileProgress {
    const { folder, name, startedAt, kind, synced } = this;
    return {
      ...kind,
      folder,
      name,
      startedAt,
      bytes: Math.max(0, synced.bytes),
      duration: Math.round(synced.duration) / 1000,
    };
  }

  /** Leads to this very file until it is closed, even if another disk is mounted over its folder. */
  get path(): string {
    return `/proc/self/fd/${this.handle?.fd}`;
  }

  async create(): Promise<void> {
    this.handle = await this.attempt(() => open(join(this.folder, this.name), "wx+", 0o644));
    this.report(this.progress, false);
  }

  /** Without a position, at the end of what it has written so. */
  write(bytes: Uint8Array, position?: number): Promise<void> {
    return this.attempt(async (handle) => {
      for (let at = 0; at < bytes.length; ) {
        const place = position === undefined ? null : position + at;
        at += (await handle.write(bytes, at, bytes.length - at, place)).bytesWritten;
      }
    });
  }

  /** Leaves the disk alone unless the file has grown, and says whether it has. */
  sync(): Promise<boolean> {
    const { duration, synced } = this;
    return this.attempt(async (handle) => {
      const { size: bytes } = await handle.stat();
      if (bytes !== synced.bytes) await handle.datasync();
      if (synced.bytes < 0) await syncFolder(this.folder);
      this.synced = { bytes, duration };
      return bytes !== synced.bytes;
    });
  }

  async patch(patchesFor: (head: Buffer) => Measure["patches"]): Promise<void> {
    const head = Buffer.alloc(HEAD_BYTES);
    const { bytesRead } = await this.attempt((handle) => handle.read(head, 0, head.length, 0));
    for (const { at, bytes } of patchesFor(head.subarray(0, bytesRead))) await this.write(bytes, at);
  }

  async finish(): Promise<void> {
    // The muxer has gone back to complete the header.
    this.synced.bytes = -1;
    await this.sync();
    await this.close();
    this.report(this.progress, true);
  }

  async close(): Promise<void> {
    const { handle } = this;
    this.handle = undefined;
    await this.attempt(async () => handle?.close());
  }

  private async attempt<Result>(action: (handle: FileHandle) => Promise<Result>): Promise<Result> {
    try {
      return await action(this.handle as FileHandle);
    } catch (error) {
      throw diskError(this.folder, error);
    }
  }
}

/** A file that the recorder still has to look after. */
export interface OpenMedia {
  readonly disk: DiskFile;
  /** It holds so much that is unwritten that no more should be read. */
  readonly isBacklogged: boolean;
  /** It has frames of every track, and has not written them yet. */
  readonly isBusy: boolean;
  /** Throws its failure. True once it has been closed, and has handed all its frames on. */
  isWritten(): boolean;
  /** Adds to the header what its muxer leaves out, so that a file which is never finished has that too. */
  amend?(): Promise<void>;
  /** What is left to do to a file that `isWritten`. */
  complete?(): Promise<void>;
  /** Resolves once no other thread uses the file. */
  release?(): Promise<void>;
}
