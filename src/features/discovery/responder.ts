import { type DnsRecord, type Message, message, type Question, sameName, sameRecord, targetOf } from "./dns";

/** The least milliseconds between two multicasts of a record (RFC 6762 section 6). */
const REPEAT_GAP_MS = 1000;
const DEFENCE_GAP_MS = 250;
const LEGACY_TTL_S = 10;
const LEGACY_REPLIES_A_SECOND = 20;

/** Answers the queries of one link. It has no socket and no clock: `now` is in milliseconds. */
export class Responder {
  private readonly multicastAt = new Map<DnsRecord, number>();
  private legacy = { second: 0, replies: 0 };

  constructor(readonly records: DnsRecord[]) {}

  announcement(): Message {
    return message({ response: true, answers: this.records.filter(({ type }) => type !== "NSEC") });
  }

  /** The reply to send to the group, if one is due. */
  answer(query: Message, now: number): Message | undefined {
    const gap = query.authorities.length > 0 ? DEFENCE_GAP_MS : REPEAT_GAP_MS;
    // Section 7.1: the asker lists what it already knows.
    const known = (record: DnsRecord): boolean =>
      query.answers.some((theirs) => theirs.ttl >= record.ttl / 2 && sameRecord(theirs, record));
    const answers = this.matching(query.questions).filter(
      (record) => now - (this.multicastAt.get(record) ?? -gap) >= gap && !known(record),
    );
    if (answers.length === 0) return undefined;
    for (const record of answers) this.multicastAt.set(record, now);
    return message({ response: true, answers, additionals: this.supporting(answers) });
  }

  /** The reply to a plain DNS resolver, which asks from another port than 5353 and listens there (section 6.7). */
  answerLegacy(query: Message, now: number): Message | undefined {
    const answers = this.matching(query.questions);
    if (answers.length === 0) return undefined;
    const second = Math.floor(now / 1000);
    if (second !== this.legacy.second) this.legacy = { second, replies: 0 };
    if (++this.legacy.replies > LEGACY_REPLIES_A_SECOND) return undefined;
    const plain = (records: DnsRecord[]): DnsRecord[] =>
      records.map((record) => ({ ...record, unique: false, ttl: LEGACY_TTL_S }));
    return message({
      id: query.id,
      response: true,
      questions: query.questions.filter((question) => this.matching([question]).length > 0),
      answers: plain(answers),
      additionals: plain(this.supporting(answers)),
    });
  }

  private matching(questions: Question[]): DnsRecord[] {
    const fits = (record: DnsRecord, type: string): boolean =>
      record.type === "NSEC" ? type !== "A" && type !== "ANY" : type === record.type || type === "ANY";
    return this.records.filter((record) =>
      questions.some(({ name, type }) => fits(record, type) && sameName(name, record.name)),
    );
  }

  /** What the asker would want next (RFC 6763 section 12). */
  private supporting(answers: DnsRecord[]): DnsRecord[] {
    const wanted = new Set(answers);
    for (const answer of wanted) {
      const name = targetOf(answer) ?? answer.name;
      for (const record of this.records) if (record.unique && sameName(record.name, name)) wanted.add(record);
    }
    return [...wanted].slice(answers.length);
  }
}
