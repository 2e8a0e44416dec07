import { packetsBetween } from "./packet";
import type { SentLog, SentPacket } from "./sent-log";

/** No player waits longer than this for a packet. */
const RESEND_WINDOW_MS = 1000;
/** What a viewer may have resent, as a share of what it is sent. More would only choke a link that is full. */
export const RESEND_SHARE = 1 / 3;
const MAX_CREDIT_BYTES = 128 << 10;
const INITIAL_CREDIT_BYTES = 16 << 10;
const MAX_ATTEMPTS = 8;
/** A resend is taken to have arrived once it has not been asked for again for a round trip and this long. */
const SETTLING_MS = 60;
const MAX_REMEMBERED = 2048;
/** The round trip may have been measured through a queue that has gone since. */
const MAX_CROSSING_MS = 30;
/** The link's loss is reckoned over about this many packets. */
const LOSS_WINDOW = 1000;

/** Returns the bytes that it sent: 0 if there was no room for them, and nothing if the packet is gone. */
export type Resend = (sent: SentPacket, sequence: number) => number | undefined;

export interface Repairs {
  resent: number;
  /** Asked for in vain: it is gone, was never sent, or has been tried too often. */
  unavailable: number;
  /** Beyond the viewer's share. */
  refused: number;
  /** The newest of those that were asked for the first time. */
  newest: SentPacket | undefined;
}

/** Answers one viewer's NACKs (RFC 4585, 6.2.1) with the original packets, within a bound. */
export class Resender {
  /** About how many packets have reached the viewer twice, which its reports count against those that are lost. */
  duplicates = 0;
  /** How many different packets it has asked for. */
  missed = 0;
  private credit = INITIAL_CREDIT_BYTES;
  private readonly recent = { sent: 0, asked: 0 };
  /** By sequence number, in the order of the first request. */
  private readonly asked = new Map<number, { firstAt: number; resentAt: number; attempts: number }>();

  constructor(
    private readonly log: SentLog,
    private readonly resend: Resend,
    /** Entries before this are too old, or of another ring. */
    private firstEntry: number,
  ) {}

  addCredit(bytesSent: number, packets: number): void {
    const { recent } = this;
    const fading = Math.max(0, 1 - packets / LOSS_WINDOW);
    recent.sent = fading * recent.sent + packets;
    recent.asked *= fading;
    this.credit = Math.min(MAX_CREDIT_BYTES, this.credit + RESEND_SHARE * bytesSent);
  }

  /** What has been sent so far can no longer be resent. */
  startOver(): void {
    this.firstEntry = this.log.length;
  }

  /** The oldest part that the ring should keep. */
  needs(now: number): number {
    const { log } = this;
    this.firstEntry = Math.max(this.firstEntry, log.oldest);
    while (this.firstEntry < log.length && now - log.timeOf(this.firstEntry) > RESEND_WINDOW_MS) this.firstEntry++;
    return this.firstEntry < log.length ? log.indexOf(this.firstEntry) : Infinity;
  }

  /** How many resends may still be on their way. */
  pending(roundTripMs: number, now: number): number {
    let count = 0;
    for (const { resentAt } of this.asked.values()) if (now - resentAt <= roundTripMs + SETTLING_MS) count++;
    return count;
  }

  /** With `twice`, each goes twice while there is credit to spare. */
  answer(sequences: number[], twice: boolean, roundTripMs: number, now: number): Repairs {
    const { log, asked } = this;
    const repairs: Repairs = { resent: 0, unavailable: 0, refused: 0, newest: undefined };
    this.needs(now);
    for (const [sequence, { firstAt }] of asked) {
      if (now - firstAt <= 2 * RESEND_WINDOW_MS && asked.size <= MAX_REMEMBERED) break;
      asked.delete(sequence);
    }
    for (const sequence of sequences) {
      // GStreamer also asks for the packet that it expects next.
      if (packetsBetween(sequence, log.lastSequence) > 0) continue;
      const sent = log.find(sequence);
      const isNew = !asked.has(sequence);
      const request = asked.get(sequence) ?? { firstAt: now, resentAt: -Infinity, attempts: 0 };
      // The request has crossed the last resend on its way.
      if (now - request.resentAt < Math.min(roundTripMs / 2, MAX_CROSSING_MS)) continue;
      asked.set(sequence, request);
      if (isNew && sent) {
        this.recent.asked++;
        this.missed++;
      }
      if (isNew && sent && sent.entry >= (repairs.newest?.entry ?? 0)) repairs.newest = sent;
      if (request.attempts > MAX_ATTEMPTS || request.resentAt === now) continue;
      const isHeld = sent && sent.entry >= this.firstEntry && request.attempts < MAX_ATTEMPTS;
      const bytes = !isHeld ? undefined : this.credit > 0 ? this.resend(sent, sequence) : 0;
      if (bytes === undefined) {
        request.attempts = Infinity;
        repairs.unavailable++;
      } else if (bytes > 0) {
        request.attempts++;
        request.resentAt = now;
        this.credit -= bytes;
        repairs.resent++;
        if (twice && sent) this.sendCopy(sent, sequence);
      } else if (isNew) repairs.refused++;
    }
    return repairs;
  }

  private sendCopy(sent: SentPacket, sequence: number): void {
    const bytes = this.credit > INITIAL_CREDIT_BYTES / 2 ? this.resend(sent, sequence) : 0;
    if (!bytes) return;
    const loss = Math.min(1, this.recent.asked / Math.max(LOSS_WINDOW / 10, this.recent.sent));
    this.credit -= bytes;
    this.duplicates += (1 - loss) ** 2;
  }
}
