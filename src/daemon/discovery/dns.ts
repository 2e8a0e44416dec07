/** The parts of a DNS message (RFC 1035 section 4) that DNS-SD uses. */

export const TYPE = { A: 1, PTR: 12, TXT: 16, SRV: 33, NSEC: 47, ANY: 255 } as const;
export const CLASS_IN = 1;
export const CLASS_ANY = 255;
/** In a record's class: it replaces the cached ones of its name and type (RFC 6762 section 10.2). */
export const CACHE_FLUSH = 0x8000;
export const FLAG_RESPONSE = 0x8000;
export const FLAG_AUTHORITATIVE = 0x0400;
export const MAX_LABEL_BYTES = 63;
/** Priority, weight and port come before the target. */
export const SRV_PORT = 4;
export const SRV_TARGET = 6;

/** A name is its labels, since an instance's label may hold dots. */
export type Name = readonly string[];

export interface Question {
  name: Name;
  type: number;
}

export interface DnsRecord extends Question {
  /** Only one host may have records of this name and type. */
  unique: boolean;
  ttl: number;
  /** With the names in PTR and SRV data uncompressed, so that equal records have equal bytes. */
  data: Buffer;
}

export interface Message {
  id: number;
  response: boolean;
  questions: Question[];
  answers: DnsRecord[];
  authorities: DnsRecord[];
  additionals: DnsRecord[];
}

export function message(parts: Partial<Message>): Message {
  return { id: 0, response: false, questions: [], answers: [], authorities: [], additionals: [], ...parts };
}

/** Equal for equal names. Only ASCII letters match across case (RFC 6762 section 16). */
export function nameKey(name: Name): string {
  return JSON.stringify(name).replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

export function sameName(one: Name, other: Name): boolean {
  return one.length === other.length && nameKey(one) === nameKey(other);
}

export function sameRecord(one: DnsRecord, other: DnsRecord): boolean {
  return one.type === other.type && one.data.equals(other.data) && sameName(one.name, other.name);
}
