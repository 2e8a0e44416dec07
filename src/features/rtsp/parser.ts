/** Reads what an RTSP 1.0 client sends (RFC 2326, 6 and 10.12). It has no socket, and holds at most one message. */

export const MAX_HEAD_BYTES = 8 << 10;
export const MAX_BODY_BYTES = 8 << 10;
const INTERLEAVED = 0x24;
const CR = 0x0d;
const LF = 0x0a;
const REQUEST_LINE = /^([A-Z_]{1,32}) +([!-~]+) +(\S+)$/;
const HEADER_LINE = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/;

export interface Request {
  kind: "request";
  method: string;
  url: string;
  /** By lower-case name. No value has a control character, so it is safe to send back. */
  headers: Map<string, string>;
  bodyLength: number;
}

export type Message =
  | Request
  | { kind: "interleaved"; channel: number; packet: Buffer }
  /** Nothing follows this, since there is no telling where the next message begins. */
  | { kind: "broken"; status: number; reason: string };

function broken(status: number, reason: string): Message {
  return { kind: "broken", status, reason };
}

function readHead(head: string): Message {
  const [first = "", ...lines] = head.replace(/\r?\n[ \t]+/g, " ").split(/\r?\n/);
  const [, method, url, version] = first.trimEnd().match(REQUEST_LINE) ?? [];
  if (!method || !url) return broken(400, "this is not an RTSP request");
  if (version?.startsWith("HTTP/")) return broken(400, "this is the RTSP port; HTTP is on [api] port");
  if (version !== "RTSP/1.0") return broken(505, "use RTSP/1.0");
  const headers = new Map<string, string>();
  for (const line of lines) {
    const [, given, text = ""] = line.replaceAll("\t", " ").match(HEADER_LINE) ?? [];
    if (!given || /[^ -~\xa0-\xff]/.test(text)) return broken(400, "a header is malformed");
    const name = given.toLowerCase();
    const value = text.trim();
    headers.set(name, headers.has(name) ? `${headers.get(name)},${value}` : value);
  }
  const length = headers.get("content-length") ?? "0";
  if (!/^\d+$/.test(length)) return broken(400, "Content-Length is not a number");
  if (Number(length) > MAX_BODY_BYTES) return broken(413, `a body may have ${MAX_BODY_BYTES} bytes`);
  return { kind: "request", method, url, headers, bodyLength: Number(length) };
}

export class Parser {
  private pending: Buffer = Buffer.alloc(0);
  /** How long `pending` must be before it is worth another look. */
  private wanted = 1;
  private isBroken = false;

  get buffered(): number {
    return this.pending.length;
  }

  /** The messages that `chunk` completes. */
  push(chunk: Uint8Array): Message[] {
    const messages: Message[] = [];
    if (!this.isBroken) this.pending = Buffer.concat([this.pending, chunk]);
    while (this.pending.length >= this.wanted) {
      this.wanted = 1;
      const message = this.next();
      if (message) messages.push(message);
      if (message?.kind === "broken") {
        this.isBroken = true;
        this.pending = Buffer.alloc(0);
      }
    }
    return messages;
  }

  private next(): Message | undefined {
    const { pending } = this;
    if (pending[0] === CR || pending[0] === LF) {
      this.take(1);
      return undefined;
    }
    if (pending[0] === INTERLEAVED) {
      const frame = this.take(pending.length < 4 ? 4 : 4 + pending.readUInt16BE(2));
      return frame && { kind: "interleaved", channel: frame.readUInt8(1), packet: frame.subarray(4) };
    }
    const text = pending.toString("latin1", 0, MAX_HEAD_BYTES);
    const end = /\r?\n\r?\n/.exec(text);
    if (!end && text.length === MAX_HEAD_BYTES) return broken(400, `a request's head may have ${MAX_HEAD_BYTES} bytes`);
    if (!end) {
      this.wanted = pending.length + 1;
      return undefined;
    }
    const message = readHead(text.slice(0, end.index));
    if (message.kind !== "request") return message;
    return this.take(end.index + end[0].length + message.bodyLength) && message;
  }

  /** The first `size` bytes, or nothing while they are not all there. */
  private take(size: number): Buffer | undefined {
    const { pending } = this;
    if (pending.length < size) {
      this.wanted = size;
      return undefined;
    }
    this.pending = pending.subarray(size);
    return pending.subarray(0, size);
  }
}
