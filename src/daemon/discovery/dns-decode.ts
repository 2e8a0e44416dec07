/**
 * The guard between the network and everything else in discovery: it never throws, and its work is bounded.
 * The decoder that comes with mdns-js spins for ever on a name that points at itself, so no packet goes there.
 */
import {
  CACHE_FLUSH,
  CLASS_ANY,
  CLASS_IN,
  type DnsRecord,
  FLAG_RESPONSE,
  MAX_LABEL_BYTES,
  type Message,
  type Name,
  type Question,
  SRV_TARGET,
  TYPE,
} from "./dns";
import { encodeName } from "./dns-encode";

/** RFC 6762 section 17. */
const MAX_PACKET_BYTES = 9000;
const MAX_NAME_BYTES = 255;
const MAX_JUMPS = 16;
const MAX_ENTRIES = 512;
/** A message with either set is ignored (RFC 6762 sections 18.3 and 18.11). */
const OPCODE_AND_RCODE = 0x780f;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Every method throws on malformed input. */
class Reader {
  offset = 0;

  constructor(private readonly packet: Buffer) {}

  bytes(count: number): Buffer {
    if (this.offset + count > this.packet.length) throw new RangeError("truncated");
    this.offset += count;
    return this.packet.subarray(this.offset - count, this.offset);
  }

  short(): number {
    return this.bytes(2).readUInt16BE();
  }

  name(): Name {
    const labels: string[] = [];
    let resume: number | undefined;
    for (let size = 1, jumps = 0; ; ) {
      const length = this.bytes(1).readUInt8();
      if (length === 0) break;
      if (length >= 0xc0) {
        const target = ((length & 0x3f) << 8) | this.bytes(1).readUInt8();
        if (++jumps > MAX_JUMPS) throw new RangeError("the name loops");
        resume ??= this.offset;
        this.offset = target;
        continue;
      }
      size += length + 1;
      if (length > MAX_LABEL_BYTES || size > MAX_NAME_BYTES) throw new RangeError("the name is too long");
      labels.push(utf8.decode(this.bytes(length)));
    }
    this.offset = resume ?? this.offset;
    return labels;
  }

  /** Nothing for another class than the Internet's. */
  question(): Question[] {
    const [name, type, dnsClass] = [this.name(), this.short(), this.short() & ~CACHE_FLUSH];
    return dnsClass === CLASS_IN || dnsClass === CLASS_ANY ? [{ name, type }] : [];
  }

  record(): DnsRecord[] {
    const [name, type, dnsClass, ttl] = [this.name(), this.short(), this.short(), this.bytes(4).readUInt32BE()];
    const length = this.short();
    const end = this.offset + length;
    const data =
      type === TYPE.PTR || type === TYPE.SRV
        ? Buffer.concat([this.bytes(type === TYPE.SRV ? SRV_TARGET : 0), encodeName(this.name())])
        : Buffer.from(this.bytes(length));
    if (this.offset !== end) throw new RangeError("the data has the wrong length");
    const usable = (dnsClass & ~CACHE_FLUSH) === CLASS_IN && (type !== TYPE.A || length === 4);
    return usable ? [{ name, type, unique: dnsClass >= CACHE_FLUSH, ttl, data }] : [];
  }
}

/** Nothing for a packet that is malformed or is to be ignored. */
export function decodeMessage(packet: Buffer): Message | undefined {
  if (packet.length > MAX_PACKET_BYTES) return undefined;
  const reader = new Reader(packet);
  const repeat = <Entry>(count: number, read: () => Entry[]): Entry[] => Array.from({ length: count }, read).flat();
  try {
    const [id, flags] = [reader.short(), reader.short()];
    const [questions, answers, authorities, additionals] = [
      reader.short(),
      reader.short(),
      reader.short(),
      reader.short(),
    ];
    if (flags & OPCODE_AND_RCODE || questions + answers + authorities + additionals > MAX_ENTRIES) return undefined;
    return {
      id,
      response: (flags & FLAG_RESPONSE) !== 0,
      questions: repeat(questions, () => reader.question()),
      answers: repeat(answers, () => reader.record()),
      authorities: repeat(authorities, () => reader.record()),
      additionals: repeat(additionals, () => reader.record()),
    };
  } catch {
    return undefined;
  }
}

/** The name in the data of a decoded PTR or SRV record. */
export function targetOf({ type, data }: DnsRecord): Name {
  return new Reader(data.subarray(type === TYPE.SRV ? SRV_TARGET : 0)).name();
}

/** The pairs in TXT data. Keys ignore case, and the first of a key counts (RFC 6763 section 6.4). */
export function decodeText(data: Buffer): Map<string, string> {
  const pairs = new Map<string, string>();
  for (let offset = 0; offset < data.length; ) {
    const end = offset + 1 + data.readUInt8(offset);
    const [key = "", ...value] = data.toString("utf8", offset + 1, end).split("=");
    if (key && !pairs.has(key.toLowerCase())) pairs.set(key.toLowerCase(), value.join("="));
    offset = end;
  }
  return pairs;
}
