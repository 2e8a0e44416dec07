/** A recording's files and its thumbnail, for reading. */

import type { FileHandle } from "node:fs/promises";
import type { Engine } from "../../core/engine/engine";
import { needsNativeEngine } from "../../core/engine/launch-worker";
import { isAbsent } from "../../platform/base/disk";
import { Lock } from "../../platform/base/lock";
import { Refusal } from "../../platform/base/refusal";
import { runJob } from "../../worker/protocol/job";
import { downloadName } from "./storage/file-names";
import { THUMBNAIL_NAME } from "./storage/library";
import { allFiles } from "./storage/manifest";
import { openPlainFile } from "./storage/repair";
import type { Store } from "./storage/store";

const THUMBNAIL_TIMEOUT_MS = 12_000;
const MAX_WAITING_THUMBNAILS = 32;

export interface OpenFile {
  readonly size: number;
  /** Shorter at the end of the file. */
  read(at: number, length: number): Promise<Uint8Array<ArrayBuffer>>;
  close(): void;
}

function readable(store: Store, handle: FileHandle, size: number): OpenFile {
  return {
    size,
    async read(at, length) {
      const bytes = new Uint8Array(length);
      return bytes.subarray(0, (await store.ask(() => handle.read(bytes, 0, length, at))).bytesRead);
    },
    close: () => void handle.close().catch(() => undefined),
  };
}

async function openIfThere(store: Store, path: string): Promise<OpenFile | undefined> {
  const opened = await store.ask(() =>
    openPlainFile(path).catch((error) => (isAbsent(error) ? undefined : Promise.reject(error))),
  );
  return opened && readable(store, opened.handle, opened.size);
}

/** Only what the manifest names can be opened. */
export async function openFile(store: Store, id: string, name: string): Promise<OpenFile & { name: string }> {
  const manifest = await store.find(id);
  const isListed = allFiles(manifest).some((file) => file.name === name);
  const file = isListed ? await openIfThere(store, store.library.pathOf(id, name)) : undefined;
  if (!file) throw new Refusal("not_found", "no such file in that recording");
  return { ...file, name: downloadName(manifest.name, name) };
}

/** Makes a recording's thumbnail when it is first asked for, one at a time, and keeps it in the recording's folder. */
export class Thumbnails {
  private readonly waiting = new Map<string, Promise<Uint8Array<ArrayBuffer>>>();
  private readonly lock = new Lock();

  constructor(private readonly engine: Engine) {}

  async of(store: Store, id: string): Promise<Uint8Array<ArrayBuffer>> {
    const [first] = (await store.find(id)).files;
    if (!first) throw new Refusal("not_found", "that recording has no file");
    const kept = await openIfThere(store, store.library.pathOf(id, THUMBNAIL_NAME));
    if (kept) return kept.read(0, Math.min(kept.size, 1 << 20)).finally(kept.close);
    (await openFile(store, id, first.name)).close();
    if (this.waiting.size >= MAX_WAITING_THUMBNAILS)
      throw new Refusal("unavailable", "too many thumbnails are being made; try again");
    return this.waiting.getOrInsertComputed(id, () =>
      this.lock.hold(() => this.make(store, id, first.name)).finally(() => this.waiting.delete(id)),
    );
  }

  private async make({ library }: Store, id: string, name: string): Promise<Uint8Array<ArrayBuffer>> {
    if (this.engine.name !== "native") needsNativeEngine();
    const options = { timeoutMs: THUMBNAIL_TIMEOUT_MS, gstFlags: this.engine.gstFlags };
    const jpeg = Buffer.from(await runJob("thumbnail", { path: library.pathOf(id, name) }, options), "base64");
    library.write(id, THUMBNAIL_NAME, jpeg).catch(() => undefined);
    return jpeg;
  }
}
