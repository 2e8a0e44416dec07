/** Finds the true length of a file that its muxer did not finish, and does what the muxer would have. */
import { constants, type FileHandle, open } from "node:fs/promises";
import { extname } from "node:path";
import { measureMatroska } from "../containers/matroska";
import { measureMp4 } from "../containers/mp4";
import type { Bytes, Measure } from "../containers/reader";
import { measureTransportStream } from "../containers/transport-stream";

/** An unreadable end that is longer than this is damage rather than a last fragment, and stays for other tools to try. */
const MAX_CUT_BYTES = 16 << 20;

const MEASURES: Record<string, (file: Bytes) => Promise<Measure>> = {
  ".mp4": measureMp4,
  ".mkv": measureMatroska,
  ".webm": measureMatroska,
  ".ts": measureTransportStream,
};

/** A link or a pipe that came with a copied folder must lead nowhere. */
export async function openPlainFile(
  path: string,
  flags = constants.O_RDONLY,
): Promise<{ handle: FileHandle; size: number; changedAt: number }> {
  const handle = await open(path, flags | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  const found = await handle.stat().catch(() => undefined);
  if (found?.isFile()) return { handle, size: found.size, changedAt: found.mtimeMs };
  await handle.close();
  throw Object.assign(new Error(`${path} is not a plain file`), { code: "ENOENT" });
}

async function mend(path: string, size: number, { wholeBytes, patches }: Measure): Promise<number> {
  const { handle } = await openPlainFile(path, constants.O_WRONLY);
  await using _ = handle;
  const kept = size - wholeBytes <= MAX_CUT_BYTES ? wholeBytes : size;
  await handle.truncate(kept);
  for (const { at, bytes } of patches) await handle.write(bytes, 0, bytes.length, at);
  await handle.datasync();
  return kept;
}

/** With `mends`, it cuts off a last fragment that is not whole, and writes the length into the header, if it can. */
export async function inspect(
  path: string,
  { mends }: { mends: boolean },
): Promise<{ bytes: number; duration: number; changedAt: number }> {
  const { handle, size, changedAt } = await openPlainFile(path);
  await using _ = handle;
  const read = async (at: number, length: number): Promise<Buffer> => {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, at);
    return buffer.subarray(0, bytesRead);
  };
  const measure = await MEASURES[extname(path)]?.({ size, read });
  const bytes = mends && measure?.duration ? await mend(path, size, measure).catch(() => size) : size;
  return { bytes, duration: Math.round(1000 * (measure?.duration ?? 0)) / 1000, changedAt };
}
