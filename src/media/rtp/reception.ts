/** What one viewer's RTCP says of what it receives. */
import type { Link } from "./link";
import { packetsBetween } from "./packet";
import type { ReceptionReport } from "./rtcp";
import type { SentLog, SentPacket } from "./sent-log";

export interface Reception {
  /** From 0 to 1: what it reports lost, or asks for again. */
  loss: number;
  /** What is left of that. */
  lossAfterRepair: number;
  packetsLost: number;
  jitterMs: number;
}

interface Resends {
  /** All that it has asked for. */
  missed: number;
  /** Those that may still be on their way. */
  pending: number;
}

/** Loss after repair is taken over this long and this many packets, or if those take longer, over MAX_SPAN_MS. */
const MIN_SPAN = { ms: 1000, packets: 100 };
const MAX_SPAN_MS = 4000;
/** A receiver waits about this long at most before it asks for a packet. */
const NACK_DELAY_MS = 100;

export class ReceptionReader {
  private worst: (Reception & { at: number }) | undefined;
  private reportedAt: number | undefined;
  private span: { at: number; highestSequence: number; lost: number; missed: number } | undefined;
  private loss = 0;
  private lossAfterRepair = 0;
  private lastShare = 0;
  private acknowledged: { sequence: number; bytes: number } | undefined;

  constructor(private readonly link: Link) {}

  /**
   * `resends` is nothing for a viewer that asks for none. Returns whether it has lost packets for good since its
   * last report.
   */
  noteReport(report: ReceptionReport, resends: Resends | undefined, clockRate: number, now: number): boolean {
    const hasLost = resends ? this.noteRepaired(report, resends, now) : this.noteLoss(report, now);
    this.reportedAt = now;
    this.worst = {
      at: now,
      loss: Math.max(this.loss, this.worst?.loss ?? 0),
      lossAfterRepair: Math.max(this.lossAfterRepair, this.worst?.lossAfterRepair ?? 0),
      packetsLost: Math.max(0, report.packetsLost),
      jitterMs: (1000 * report.jitter) / clockRate,
    };
    return hasLost;
  }

  /** The viewer has this packet, and no later one. */
  noteArrival(log: SentLog, sequence: number, now: number): void {
    const { acknowledged } = this;
    const sent = log.find(sequence);
    if (sent) {
      const next = sent.isLastOfPart ? sent.entry + 1 : sent.entry;
      this.acknowledged = { sequence, bytes: sent.bytes };
      this.link.noteDelay(next < log.length ? now - log.timeOf(next) : 0, sent.bytes, now);
    } else if (acknowledged && log.hasForgotten(sequence) && packetsBetween(sequence, acknowledged.sequence) >= 0) {
      this.link.noteDelay(now - log.timeOf(log.oldest), acknowledged.bytes, now);
    }
  }

  /** GStreamer reports every 5 s, but asks for a packet at once. That too shows how far it has got. */
  noteMissing({ sentAt, bytes }: SentPacket, now: number): void {
    this.link.noteDelay(Math.max(0, now - sentAt - NACK_DELAY_MS), bytes, now);
  }

  /** The worst since the last call. */
  take(now: number): (Reception & { ageMs: number }) | undefined {
    if (!this.worst) return undefined;
    const { at, ...reception } = this.worst;
    this.worst = undefined;
    return { ...reception, ageMs: now - at };
  }

  private noteLoss({ fractionLost }: ReceptionReport, now: number): boolean {
    this.loss = this.lossAfterRepair = fractionLost;
    this.link.noteLoss(fractionLost, now - (this.reportedAt ?? now), now);
    return fractionLost > 0;
  }

  /**
   * A resend counts as received (RFC 3550, 6.4.1), so the total lost falls again. The fraction is of no use here: it never
   * goes below 0, and a browser reports with each NACK, on the few packets since the last.
   */
  private noteRepaired(
    { packetsLost, highestSequence }: ReceptionReport,
    { missed, pending }: Resends,
    now: number,
  ): boolean {
    const { span } = this;
    const current = { at: now, highestSequence, lost: packetsLost - pending, missed };
    const expected = highestSequence - (span?.highestSequence ?? 0);
    if (!span || expected < 0) {
      this.span = { ...current, lost: packetsLost };
      this.loss = this.lossAfterRepair = 0;
      return false;
    }
    const elapsed = now - span.at;
    if (elapsed < MIN_SPAN.ms || (expected < MIN_SPAN.packets && elapsed < MAX_SPAN_MS) || expected === 0) return false;
    const lost = Math.max(0, current.lost - span.lost);
    // Some of the resends that may have been on their way had arrived, and so were not among the lost any more.
    this.span = { ...current, lost: Math.max(current.lost, Math.min(span.lost, packetsLost)) };
    // After a fade, requests that were lost too look like loss for a moment. Without a queue, it has to show twice.
    const share = Math.min(1, lost / expected);
    this.lossAfterRepair = this.link.state === "clear" ? Math.min(share, this.lastShare) : share;
    this.lastShare = share;
    this.loss = Math.max(this.lossAfterRepair, Math.min(1, (missed - span.missed) / expected));
    this.link.noteLoss(this.lossAfterRepair, elapsed, now);
    return lost > 0;
  }
}
