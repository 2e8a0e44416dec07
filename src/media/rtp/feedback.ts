/** One viewer's RTCP, in both directions: sender reports out, and what comes back turned into resends and a verdict. */
import { Link, type LinkReport } from "./link";
import { type Reception, ReceptionReader } from "./reception";
import { type Resend, Resender } from "./resender";
import {
  decodeFeedback,
  encodeSenderReport,
  type ReceptionReport,
  type ReferenceTime,
  type SenderReport,
  senderReportId,
} from "./rtcp";
import { SentLog } from "./sent-log";

/** A viewer that does not ask for key frames itself gets one for its loss at most this often. They cost all viewers. */
const INFERRED_KEY_INTERVAL_MS = 3000;
/** A reception report refers to one of the last few. */
const KEPT_SENDER_REPORTS = 8;
/** Fewer refused resends than this in one report's time say nothing of the link. */
const MIN_REFUSED = 5;
/** After a fade, GStreamer asks for a while for packets that are merely late. A pause ends a spell of refusals. */
const REFUSALS_MS = { telling: 800, pause: 400 };
/** Until a viewer has reported, which may take 5 s. */
const USUAL_ROUND_TRIP_MS = 30;
/** A rate cannot be told over less. */
const MIN_GAUGE_INTERVAL_MS = 200;

/** What the kernel knows of a TCP connection. */
export interface ConnectionGauge {
  roundTripMs: number;
  unsentBytes: number;
  acknowledgedBytes: number;
}

export interface FeedbackHost {
  /** Nothing where lost packets are not sent again. */
  resend: Resend | undefined;
  /** Any other viewer counts a packet that comes twice as two, which hides one that is lost. */
  readonly dropsDuplicates?: boolean;
  answerReference(reference: ReferenceTime): void;
  countResent(packets: number): void;
  requestKeyFrame(now: number): void;
}

export interface FeedbackReport {
  /** The worst that the viewer has reported since the previous report. */
  reception?: Reception & { ageMs: number };
  link?: LinkReport;
  roundTripMs?: number;
  /** The same without any queue. */
  idleRoundTripMs?: number;
}

export class Feedback {
  readonly link = new Link();
  /** Of datagrams alone: a connection loses nothing, and its kernel knows its delay. */
  readonly log: SentLog | undefined;
  /** There from the viewer's first NACK on, so that no ring is kept longer for one that sends none. */
  resender: Resender | undefined;
  private readonly reader = new ReceptionReader(this.link);
  private readonly senderReports: { id: number; sentAt: number }[] = [];
  private roundTripMs: number | undefined;
  private firstEntry = 0;
  private asksForKeyFrames = false;
  private keyRequestedAt = -Infinity;
  private refused = 0;
  private readonly refusals = { since: 0, until: -Infinity };
  private readonly period = { since: 0, packets: 0 };
  private gauged: { at: number; bytes: number } | undefined;

  constructor(
    isDatagram: boolean,
    private readonly host: FeedbackHost,
  ) {
    this.log = isDatagram ? new SentLog() : undefined;
  }

  encodeSenderReport(report: SenderReport, now: number): Buffer {
    const packet = encodeSenderReport(report);
    if (this.senderReports.push({ id: senderReportId(packet), sentAt: now }) > KEPT_SENDER_REPORTS)
      this.senderReports.shift();
    return packet;
  }

  /** The viewer has moved to another ring. */
  startOver(): void {
    this.firstEntry = this.log?.length ?? 0;
    this.resender?.startOver();
  }

  /** `ssrc` is the one that the viewer sees, once it has been sent something. */
  receive(packet: Buffer, ssrc: number | undefined, clockRate: number, now: number): void {
    const feedback = decodeFeedback(packet);
    if (!feedback || feedback.leaving) return;
    const { log, reader } = this;
    if (feedback.wantsKeyFrame) {
      this.asksForKeyFrames = true;
      this.host.requestKeyFrame(now);
    }
    if (feedback.reference) this.host.answerReference(feedback.reference);
    const report = feedback.reports.find((each) => each.ssrc === ssrc);
    if (report) this.measureRoundTrip(report, now);
    const acknowledged = feedback.acknowledged?.ssrc === ssrc ? feedback.acknowledged : undefined;
    const arrived = acknowledged?.sequence ?? report?.highestSequence;
    if (log && arrived !== undefined) reader.noteArrival(log, arrived & 0xffff, now);
    const missing = feedback.nacks.flatMap((nack) => (nack.ssrc === ssrc ? nack.sequences : []));
    // A browser whose NACK is lost asks again only a round trip later. Its next feedback tells sooner.
    if (acknowledged && this.resender) missing.push(...this.resender.unasked(acknowledged.missing));
    if (missing.length > 0) this.repair(missing, arrived === undefined, now);
    if (!report) return;
    const { resender } = this;
    const resends = resender && { missed: resender.missed, pending: resender.pending(this.roundTripMs ?? 0, now) };
    const duplicates = this.host.dropsDuplicates ? 0 : Math.round(resender?.duplicates ?? 0);
    const corrected = { ...report, packetsLost: report.packetsLost + duplicates };
    if (reader.noteReport(corrected, resends, clockRate, now)) {
      this.requestKeyFrameForLoss(now);
    }
  }

  /** Call about once a second. `packets` is how many the viewer has been sent in all. */
  report(packets: number, gauge: ConnectionGauge | undefined, now: number): FeedbackReport {
    const { period, refused } = this;
    const hasLasted = this.refusals.until - this.refusals.since >= REFUSALS_MS.telling;
    if (refused >= MIN_REFUSED && hasLasted && packets > period.packets) {
      this.link.noteLoss(Math.min(1, refused / (packets - period.packets)), now - period.since, now);
    }
    this.refused = 0;
    period.since = now;
    period.packets = packets;
    if (gauge) this.readGauge(gauge, now);
    const link = this.link.take(now);
    // A connection that is merely slow shows its rate with the next report.
    if (link?.state === "congested") link.mayHaveStopped = (link.deliveredRate ?? (gauge && 0)) === 0;
    return {
      reception: this.reader.take(now),
      link,
      roundTripMs: this.roundTripMs,
      idleRoundTripMs: this.link.idleRoundTripMs,
    };
  }

  private repair(sequences: number[], showsDelay: boolean, now: number): void {
    const { log, host } = this;
    if (!log?.length || !host.resend) return;
    this.resender ??= new Resender(log, host.resend, this.firstEntry);
    const { resent, unavailable, refused, newest, missedBytes } = this.resender.answer(
      sequences,
      this.link.state === "clear",
      (this.link.idleRoundTripMs ?? USUAL_ROUND_TRIP_MS) + this.link.standingQueueMs,
      now,
    );
    host.countResent(resent);
    this.refused += refused;
    if (refused > 0 && now - this.refusals.until > REFUSALS_MS.pause) this.refusals.since = now;
    if (refused > 0) this.refusals.until = now;
    if (!showsDelay) this.link.noteMissed(missedBytes);
    else if (newest) this.reader.noteMissing(newest, now);
    if (unavailable + refused > 0) this.requestKeyFrameForLoss(now);
  }

  /** For loss that is past repair. A key frame would only add to a link that has a queue. */
  private requestKeyFrameForLoss(now: number): void {
    if (this.asksForKeyFrames || this.link.state !== "clear") return;
    if (now - this.keyRequestedAt < INFERRED_KEY_INTERVAL_MS) return;
    this.keyRequestedAt = now;
    this.host.requestKeyFrame(now);
  }

  /** RFC 3550, 6.4.1. */
  private measureRoundTrip({ lastSenderReport, sinceSenderReportMs }: ReceptionReport, now: number): void {
    const sent = this.senderReports.find(({ id }) => id === lastSenderReport);
    if (!sent || !this.log) return;
    this.roundTripMs = Math.max(0, now - sent.sentAt - sinceSenderReportMs);
    this.link.noteRoundTrip(this.roundTripMs, now);
  }

  private readGauge({ roundTripMs, unsentBytes, acknowledgedBytes }: ConnectionGauge, now: number): void {
    const { gauged } = this;
    const elapsed = now - (gauged?.at ?? now);
    this.roundTripMs = roundTripMs;
    this.link.noteRoundTrip(roundTripMs, now);
    if (gauged && elapsed < MIN_GAUGE_INTERVAL_MS) return;
    this.gauged = { at: now, bytes: acknowledgedBytes };
    if (!gauged) return;
    // What the kernel has yet to send waits for as long as it took to deliver as much.
    const arrived = acknowledgedBytes - gauged.bytes;
    const waitMs = arrived > 0 ? (unsentBytes * elapsed) / arrived : unsentBytes > 0 ? elapsed : 0;
    this.link.noteDelay(roundTripMs + waitMs, acknowledgedBytes, now);
  }
}
