/** Reads a config file as text, whichever editor saved it. */
import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { detect } from "encoding-japanese";
import { messageOf, UserError } from "../../platform/base/errors";

const MAX_FILE_BYTES = 1024 * 1024;
/** How long a pipe, as in `-c <(command)`, may take to deliver. */
const PIPE_TIMEOUT_MS = 3000;
const SPACE = 0x20;

/** TextDecoder's label for each of the detector's answers. Every byte is valid in Windows-1252, which it calls `false`. */
const LABELS: Record<string, Bun.Encoding> = {
  UTF16LE: "utf-16le",
  UTF16BE: "utf-16be",
  UTF8: "utf-8",
  false: "windows-1252",
};

const REASONS: Record<string, string> = {
  ENOENT: 'no such file; "ros3d-stream init" writes one',
  EACCES: "this user may not read it",
  EISDIR: "it is a folder, not a config file",
};

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";

function readBounded(file: string): Buffer {
  const descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const bytes = Buffer.allocUnsafe(Math.min(fstatSync(descriptor).size || MAX_FILE_BYTES, MAX_FILE_BYTES) + 1);
    const deadline = performance.now() + PIPE_TIMEOUT_MS;
    for (let size = 0; size <= MAX_FILE_BYTES; ) {
      try {
        const count = readSync(descriptor, bytes, size, bytes.length - size, null);
        if (count === 0) return bytes.subarray(0, size);
        size += count;
      } catch (error) {
        if (codeOf(error) !== "EAGAIN") throw error;
        if (performance.now() > deadline) throw new UserError("it is a pipe or terminal that does not end");
        Bun.sleepSync(10);
      }
    }
    throw new UserError("it is larger than 1 MiB, so it is no config file");
  } finally {
    closeSync(descriptor);
  }
}

/** The text, with "\n" line ends and no byte order mark. */
export function decodeText(bytes: Buffer): string {
  // The detector takes an ESC, as in a pasted log, to rule UTF-8 out, and a zero anywhere to mean UTF-16.
  const plain = bytes.map((byte, index) => (index > 1 && byte < SPACE ? SPACE : byte));
  const text = new TextDecoder(LABELS[String(detect(plain, ["UTF16LE", "UTF16BE", "UTF8"]))]).decode(bytes);
  if (text.includes("\0")) throw new UserError("it is not a text file; save it as plain text, in UTF-8");
  if (text.startsWith("{\\rtf")) throw new UserError("it is rich text; save it as plain text, in UTF-8");
  // DOS tools end a file with Ctrl-Z, and joining files leaves a byte order mark inside.
  const body = text.endsWith("\x1a") ? text.slice(0, -1) : text;
  return body.replace(/\r{1,2}\n|\r/g, "\n").replace(/^(\ufeff|ï»¿)+/gm, "");
}

export function readText(file: string): string {
  try {
    return decodeText(readBounded(file));
  } catch (error) {
    throw new UserError(`${file}: ${REASONS[codeOf(error)] ?? messageOf(error)}`);
  }
}
