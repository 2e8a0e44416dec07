/** Sends a file or a range of it (RFC 9110, 14). Bun's own way reads on the event loop, which a frozen disk would stop. */
import { extname } from "node:path";
import type { OpenFile } from "./media";

/** Bun sends a streamed body in chunks, with no Content-Length. A body up to this size is read at once, and has one. */
const MAX_WHOLE_BYTES = 2 << 20;
const CHUNK_BYTES = 512 << 10;

const TYPES: Record<string, string> = {
  ".mp4": "video/mp4",
  ".jsonl": "application/x-ndjson",
  ".csv": "text/csv; charset=utf-8",
  ".webm": "video/webm",
  ".mkv": "video/x-matroska",
  ".ts": "video/mp2t",
  ".jpg": "image/jpeg",
};

/** From `start` up to `end`. Nothing where the whole file is to be sent, as for several ranges or a malformed one. */
export function rangeOf(header: string | null, size: number): { start: number; end: number } | undefined {
  const [, first, last] = header?.match(/^bytes=(\d*)-(\d*)$/i) ?? [];
  if (!first) return last ? { start: Math.max(0, size - Number(last)), end: size } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(size, Number(last) + 1) : size };
}

function streamOf(file: OpenFile, start: number, end: number): ReadableStream<Uint8Array> {
  let at = start;
  return new ReadableStream({
    async pull(controller) {
      const chunk = await file.read(at, Math.min(CHUNK_BYTES, end - at)).catch(() => undefined);
      if (chunk?.length) controller.enqueue(chunk);
      at += chunk?.length ?? 0;
      if (chunk?.length && at < end) return;
      file.close();
      if (at < end) controller.error(new Error("the file could not be read to its end"));
      else controller.close();
    },
    cancel: () => file.close(),
  });
}

/** Elysia answers HEAD by counting the body of a GET, for which the disk need not be read. */
function blankLike(file: OpenFile): OpenFile {
  const zeros = new Uint8Array(Math.min(file.size, MAX_WHOLE_BYTES));
  return { ...file, read: async (_, length) => zeros.subarray(0, length) };
}

export interface FileOptions {
  headers?: Record<string, string>;
  /** Equal for equal contents. */
  tag?: string;
  /** False where a further request would not get the same bytes. */
  hasRanges?: boolean;
}

/** RFC 6266, 4.3: a name that is not plain ASCII is given twice. */
function disposition(name: string): string {
  const plain = name.replace(/[^ -~]|["%\\]/gu, "_");
  const escaped = encodeURIComponent(name).replace(/['()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`);
  return `inline; filename="${plain}"${plain === name ? "" : `; filename*=UTF-8''${escaped}`}`;
}

export async function fileResponse(
  file: OpenFile,
  name: string,
  { method, headers: asked }: Request,
  { headers: own, tag, hasRanges = true }: FileOptions = {},
): Promise<Response> {
  const { size } = file;
  const validator = tag && `"${tag}"`;
  const isSame = (asked.get("if-range") ?? validator) === validator;
  const range = hasRanges && isSame ? rangeOf(asked.get("range"), size) : undefined;
  const { start, end } = range ?? { start: 0, end: size };
  const headers: Record<string, string> = { ...own, "Accept-Ranges": hasRanges ? "bytes" : "none" };
  if (validator) headers.ETag = validator;
  if (range && start >= end) {
    file.close();
    const error = { code: "range_not_satisfiable", message: `the file has ${size} bytes` };
    return Response.json({ error }, { status: 416, headers: { ...headers, "Content-Range": `bytes */${size}` } });
  }
  headers["Content-Type"] = TYPES[extname(name)] ?? "application/octet-stream";
  headers["Content-Disposition"] = disposition(name);
  if (range) headers["Content-Range"] = `bytes ${start}-${end - 1}/${size}`;
  const init = { status: range ? 206 : 200, headers };
  const source = method === "HEAD" ? blankLike(file) : file;
  if (end - start > MAX_WHOLE_BYTES) return new Response(streamOf(source, start, end), init);
  return new Response(await source.read(start, end - start).finally(source.close), init);
}
