import { packetsBetween } from "./packet";
import type { SentLog, SentPacket } from "./sent-log";

/** No player waits longer than this for a packet. */
const RESEND_WINDOW_MS = 1000;
/** What a viewer may have resent, as a share of what it is sent. Much would only choke a link that is full. */
export const RESEND_SHARE = { clear: 1 / 2, queued: 1 / 4 };
const MAX_CREDIT_BYTES = 256 << 10;
const INITIAL_CREDIT_BYTES = 96 << 10;
/** Kept for packets that are not on their way yet, which a fade asks for by the dozen. */
const RESERVE_BYTES = 48 << 10;
const MAX_ATTEMPTS = 8;
/** A resend is taken to have arrived once it has not been asked for again for a round trip and this long. */
const SETTLING_MS = 60;
const MAX_REMEMBERED = 2048;
/** A request may come a little sooner than the round trip was measured. */
const CROSSING_SHARE = 0.9;
/** Two packets that leave together die in the same fade. Most fades are over by then. */
const COPY_SPACING_MS = 20;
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
  /** Of all of those. */
  missedBytes: number;
}

/** Answers one viewer's NACKs (RFC 4585, 6.2.1) with the original packets, within a bound. */
export class Resender {
  /** About how many packets have reached the viewer twice, which its reports count against those that are lost. */
  duplicates = 0;
  /** How many different packets it has asked for. */
  missed = 0;
  /** The second copies that are still to leave, in the order in which they are due. */
  private readonly copies: { sent: SentPacket; sequence: number; dueAt: number }[] = [];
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

  addCredit(bytesSent: number, packets: number, isClear: boolean): void {
    const { recent } = this;
    const fading = Math.max(0, 1 - packets / LOSS_WINDOW);
    recent.sent = fading * recent.sent + packets;
    recent.asked *= fading;
    this.credit = Math.min(MAX_CREDIT_BYTES, this.credit + RESEND_SHARE[isClear ? "clear" : "queued"] * bytesSent);
  }

  /** What has been sent so far can no longer be resent. */
  startOver(): void {
    this.firstEntry = this.log.length;
    this.copies.length = 0;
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

  /** With `twice`, each goes again a little later, while there is credit to spare. */
  answer(sequences: number[], twice: boolean, roundTripMs: number, now: number): Repairs {
    const { log, asked } = this;
    const repairs: Repairs = { resent: 0, unavailable: 0, refused: 0, newest: undefined, missedBytes: 0 };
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
      if (now - request.resentAt < Math.max(COPY_SPACING_MS, CROSSING_SHARE * roundTripMs)) continue;
      asked.set(sequence, request);
      if (isNew && sent) {
        this.recent.asked++;
        this.missed++;
        repairs.missedBytes += sent.size;
      }
      if (isNew && sent && sent.entry >= (repairs.newest?.entry ?? 0)) repairs.newest = sent;
      if (request.attempts > MAX_ATTEMPTS) continue;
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
        if (twice && sent) this.copies.push({ sent, sequence, dueAt: now + COPY_SPACING_MS });
      } else if (isNew) repairs.refused++;
    }
    return repairs;
  }

  /** For packets that the viewer has reported missing. Those that it has asked for are on their way. */
  unasked(sequences: number[]): number[] {
    return sequences.filter((sequence) => !this.asked.has(sequence));
  }

  /** Sends the second copies that are due. Returns when to call again. */
  advance(now: number): number {
    for (let [copy] = this.copies; copy; [copy] = this.copies) {
      if (copy.dueAt > now) return copy.dueAt;
      this.copies.shift();
      this.sendCopy(copy.sent, copy.sequence);
    }
    return Infinity;
  }

  private sendCopy(sent: SentPacket, sequence: number): void {
    const bytes = this.credit > RESERVE_BYTES ? this.resend(sent, sequence) : 0;
    if (!bytes) return;
    const loss = Math.min(1, this.recent.asked / Math.max(LOSS_WINDOW / 10, this.recent.sent));
    this.credit -= bytes;
    this.duplicates += (1 - loss) ** 2;
  }
}
