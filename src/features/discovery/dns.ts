/** The parts of a DNS message (RFC 1035 section 4) that DNS-SD uses. */

export const MAX_LABEL_BYTES = 63;

/** A name is its labels, since an instance's label may hold dots. */
export type Name = readonly string[];

export interface Question {
  name: Name;
  /** Such as "PTR", "AAAA" or "ANY". */
  type: string;
}

export type RecordData =
  | { type: "A"; data: string }
  | { type: "PTR"; data: Name }
  | { type: "SRV"; data: { priority: number; weight: number; port: number; target: Name } }
  | { type: "TXT"; data: Buffer[] }
  /** The types that the name has records of (RFC 6762 section 6.1). */
  | { type: "NSEC"; data: string[] };

export type DnsRecord = RecordData & {
  name: Name;
  /** Only one host may have records of this name and type. */
  unique: boolean;
  ttl: number;
};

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
  return one.type === other.type && Bun.deepEquals(one.data, other.data) && sameName(one.name, other.name);
}

/** The name that a PTR or SRV record leads to. */
export function targetOf(record: DnsRecord): Name | undefined {
  if (record.type === "PTR") return record.data;
  return record.type === "SRV" ? record.data.target : undefined;
}
