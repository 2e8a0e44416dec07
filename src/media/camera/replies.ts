/** Reads what an RTSP camera sends on its connection (RFC 2326, 7 and 10.12). It passes over what it cannot read. */
import { printable } from "../../platform/base/printable";

const MAX_HEAD_BYTES = 16 << 10;
const MAX_BODY_BYTES = 64 << 10;
const INTERLEAVED = 0x24;
/** A reply's first line, or that of a request, which some cameras send to see whether we are still there. */
const FIRST_LINE = /^(?:RTSP\/1\.\d +(\d{3}) *(.*)|[A-Z_]{4,16} +\S+ +RTSP\/1\.\d *)$/;
/** What could yet become such a line. */
const LINE_SO_FAR = /^(?:[A-Z_]{1,16}|RTSP\/[^\r\n]*|[A-Z_]{4,16} [ -~]*)\r?$/;

export interface Reply {
  kind: "reply";
  status: number;
  reason: string;
  /** By lower-case name. */
  headers: Map<string, string[]>;
  body: string;
}

export type CameraMessage =
  Reply | { kind: "request"; headers: Reply["headers"] } | { kind: "interleaved"; channel: number; packet: Buffer };

function headersOf(lines: string[]): Reply["headers"] {
  const headers: Reply["headers"] = new Map();
  for (const line of lines) {
    const [, name, value = ""] = line.match(/^([\w-]+)[ \t]*:(.*)$/) ?? [];
    if (name) headers.getOrInsert(name.toLowerCase(), []).push(printable(value.trim()));
  }
  return headers;
}

export class ReplyParser {
  private pending: Buffer = Buffer.alloc(0);

  /** The messages that `chunk` completes. It takes the chunk over. */
  push(chunk: Buffer): CameraMessage[] {
    this.pending = this.pending.length > 0 ? Buffer.concat([this.pending, chunk]) : chunk;
    const messages: CameraMessage[] = [];
    while (this.pending.length > 0) {
      const read = this.pending[0] === INTERLEAVED ? this.readPacket() : this.readText();
      if (read === "more") break;
      if (read !== "junk") messages.push(read.message);
      this.pending = this.pending.subarray(read === "junk" ? 1 : read.size);
    }
    return messages;
  }

  private readPacket(): { message: CameraMessage; size: number } | "more" | "junk" {
    const { pending } = this;
    if (pending.length < 5) return "more";
    // Without this, a stray "$" would swallow up to 64 KB.
    if ((pending[4] as number) >> 6 !== 2) return "junk";
    const size = 4 + pending.readUInt16BE(2);
    if (pending.length < size) return "more";
    return { message: { kind: "interleaved", channel: pending[1] as number, packet: pending.subarray(4, size) }, size };
  }

  private readText(): { message: CameraMessage; size: number } | "more" | "junk" {
    const { pending } = this;
    if (!/^[A-Z]/.test(pending.toString("latin1", 0, 1))) return "junk";
    const text = pending.toString("latin1", 0, MAX_HEAD_BYTES);
    const lineEnd = text.indexOf("\n");
    const first = lineEnd < 0 ? undefined : text.slice(0, lineEnd).trimEnd().match(FIRST_LINE);
    const end = first && /\r?\n\r?\n/.exec(text);
    if (!first || !end) return text.length < MAX_HEAD_BYTES && (first || LINE_SO_FAR.test(text)) ? "more" : "junk";
    const headers = headersOf(text.slice(lineEnd + 1, end.index).split(/\r?\n/));
    const bodyAt = end.index + end[0].length;
    const size =
      bodyAt + Math.min(MAX_BODY_BYTES, Math.max(0, Number.parseInt(`${headers.get("content-length")}`, 10) || 0));
    if (pending.length < size) return "more";
    const [, status, reason = ""] = first;
    const body = pending.toString("utf8", bodyAt, size);
    return {
      message: status
        ? { kind: "reply", status: Number(status), reason: printable(reason).slice(0, 80), headers, body }
        : { kind: "request", headers },
      size,
    };
  }
}
