/** Copies a recording's files from a device, and goes on from where an earlier try ended. */
import { open, rename, stat } from "node:fs/promises";
import { type DeviceApi, Unreachable } from "../../../client/api";
import { withTimeout } from "../../../platform/base/clock";
import { diskError } from "../../../platform/base/disk";
import { UserError } from "../../../platform/base/errors";
import type { Recording } from "../schemas";

const MAX_SILENCE_MS = 20_000;
/** Tries in a row that bring no byte. */
const MAX_TRIES = 5;
const RETRY_MS = 1000;

type RemoteFile = Pick<Recording["files"][number], "url" | "bytes">;

/** What has been copied is kept for the next run. */
export class Interrupted extends UserError {}

/** Throws unless the device was out of reach, and may be tried again. */
export async function awaitRetry(error: unknown, tries: number): Promise<void> {
  if (!(error instanceof Unreachable)) throw error;
  if (tries >= MAX_TRIES) throw new Interrupted(`${error.message}; run the command again to go on from here`);
  await Bun.sleep(RETRY_MS);
}

const sizeOf = async (path: string): Promise<number | undefined> => (await stat(path).catch(() => undefined))?.size;

async function append(
  api: DeviceApi,
  file: RemoteFile,
  path: string,
  from: number,
  onProgress: (bytes: number) => void,
): Promise<void> {
  const failed = (error: unknown): never => {
    throw diskError(path, error);
  };
  await using output = await open(path, from > 0 ? "a" : "w").catch(failed);
  const ending = new AbortController();
  try {
    const reader = (await api.download(file.url, from, ending.signal)).getReader();
    for (let at = from; at < file.bytes; ) {
      const chunk = await withTimeout(
        reader.read().catch(() => undefined),
        MAX_SILENCE_MS,
      );
      if (!chunk?.value) throw new Unreachable(`the connection to ${api.url.host} was lost`);
      const wanted = chunk.value.subarray(0, file.bytes - at);
      await output.appendFile(wanted).catch(failed);
      at += wanted.length;
      onProgress(at);
    }
    await output.datasync().catch(failed);
  } finally {
    ending.abort();
  }
}

/** A file has its own name only once it is whole. Until then it is NAME.part. */
export async function download(
  api: DeviceApi,
  file: RemoteFile,
  path: string,
  onProgress: (bytes: number) => void,
): Promise<void> {
  const existing = await sizeOf(path);
  if (existing === file.bytes) return;
  if (existing !== undefined) throw new UserError(`${path} is there already, with another size; move it away first`);
  const partial = `${path}.part`;
  let best = 0;
  for (let tries = 1; ; tries++) {
    const size = await sizeOf(partial);
    if (size === file.bytes) break;
    const from = size !== undefined && size < file.bytes ? size : 0;
    if (from > best) tries = 1;
    best = from;
    try {
      await append(api, file, partial, from, onProgress);
    } catch (error) {
      await awaitRetry(error, tries);
    }
  }
  await rename(partial, path);
}
