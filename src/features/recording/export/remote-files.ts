/** Reads a device's files a block at a time. The blocks are kept in a folder, so that a second try goes on from there. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type DeviceApi, HttpError } from "../../../client/api";
import { diskError, replaceFile } from "../../../platform/base/disk";
import { awaitRetry } from "../cli/download";
import type { Bytes } from "../containers/reader";
import { FileGone } from "../footage/footage";
import { bytesAt } from "../footage/frames";
import { type AnyFile, fileUrl } from "../storage/manifest";

const BLOCK_BYTES = 1 << 20;
/** Once blocks are read in a row, this many are asked for ahead, so that the link stays busy. */
const READ_AHEAD = 3;

export class RemoteFiles {
  private readonly fetching = new Map<string, Promise<void>>();

  /** `onBytes` hears of each block that has come. */
  constructor(
    private readonly api: DeviceApi,
    private readonly folder: string,
    private readonly onBytes: (bytes: number) => void,
  ) {}

  open(id: string, { name, bytes: size }: AnyFile): Bytes {
    const blockAt = async (index: number): Promise<Bytes> => {
      const from = index * BLOCK_BYTES;
      const length = Math.min(BLOCK_BYTES, size - from);
      const path = join(this.folder, `${id}.${name}.${from}+${length}`);
      await this.fetching.getOrInsertComputed(path, () => this.fetch(fileUrl(id, name), from, length, path));
      return bytesAt(path) as Bytes;
    };
    let last = -2;
    const read = async (at: number, length: number): Promise<Buffer> => {
      const parts: Buffer[] = [];
      for (let from = at, end = Math.min(size, at + length); from < end; ) {
        const index = Math.floor(from / BLOCK_BYTES);
        for (
          let ahead = index + 1;
          index === last + 1 && ahead <= index + READ_AHEAD && ahead * BLOCK_BYTES < size;
          ahead++
        )
          blockAt(ahead).catch(() => undefined);
        last = index;
        const to = Math.min(end, (index + 1) * BLOCK_BYTES);
        parts.push(await (await blockAt(index)).read(from % BLOCK_BYTES, to - from));
        from = to;
      }
      return Buffer.concat(parts);
    };
    return { size, read };
  }

  /** Resolves once nothing more will be written to the folder. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.fetching.values());
  }

  private async fetch(url: string, from: number, length: number, path: string): Promise<void> {
    for (let tries = 1; !existsSync(path); tries++) {
      try {
        const bytes = await this.api.part(url, from, length);
        await replaceFile(path, bytes).catch((error) => Promise.reject(diskError(this.folder, error)));
      } catch (error) {
        if (error instanceof HttpError && error.status === 404) throw new FileGone(`${url} is no longer on the device`);
        await awaitRetry(error, tries);
      }
    }
    this.onBytes(length);
  }
}
