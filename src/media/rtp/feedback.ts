/** One viewer's RTCP, in both directions: sender reports out, and what comes back turned into resends and a verdict. */
import { Link, type LinkReport } from "./link";
import { type Reception, ReceptionReader } from "./reception";
import { type Resend, Resender } from "./resender";
import { decodeFeedback, encodeSenderReport, type ReceptionReport, type SenderReport, senderReportId } from "./rtcp";
import { SentLog } from "./sent-log";

/** A viewer that does not ask for key frames itself gets one for its loss at most this often. They cost all viewers. */
const INFERRED_KEY_INTERVAL_MS = 3000;
/** A reception report refers to one of the last few. */
const KEPT_SENDER_REPORTS = 8;
/** Fewer refused resends than this in one report's time say nothing of the link. */
const MIN_REFUSED = 5;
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
  readonly resendsTwice: boolean;
  countResent(packets: number): void;
  requestKeyFrame(now: number): void;
}

export interface FeedbackReport {
  /** The worst that the viewer has reported since the previous report. */
  reception?: Reception & { ageMs: number };
  link?: LinkReport;
  roundTripMs?: number;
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
    const report = feedback.reports.find((each) => each.ssrc === ssrc);
    if (report) this.measureRoundTrip(report, now);
    const { acknowledged } = feedback;
    const arrived = acknowledged && acknowledged.ssrc === ssrc ? acknowledged.sequence : report?.highestSequence;
    if (log && arrived !== undefined) reader.noteArrival(log, arrived & 0xffff, now);
    const missing = feedback.nacks.flatMap((nack) => (nack.ssrc === ssrc ? nack.sequences : []));
    if (missing.length > 0) this.repair(missing, arrived === undefined, now);
    if (!report) return;
    const { resender } = this;
    const resends = resender && { missed: resender.missed, pending: resender.pending(this.roundTripMs ?? 0, now) };
    const corrected = { ...report, packetsLost: report.packetsLost + Math.round(resender?.duplicates ?? 0) };
    if (reader.noteReport(corrected, resends, clockRate, now)) {
      this.requestKeyFrameForLoss(now);
    }
  }

  /** Call about once a second. `packets` is how many the viewer has been sent in all. */
  report(packets: number, gauge: ConnectionGauge | undefined, now: number): FeedbackReport {
    const { period, refused } = this;
    if (refused >= MIN_REFUSED && packets > period.packets) {
      this.link.noteLoss(Math.min(1, refused / (packets - period.packets)), now - period.since, now);
    }
    this.refused = 0;
    period.since = now;
    period.packets = packets;
    if (gauge) this.readGauge(gauge, now);
    const link = this.link.take(now);
    // A connection that is merely slow shows its rate with the next report.
    if (link?.state === "congested") link.mayHaveStopped = (link.deliveredRate ?? (gauge && 0)) === 0;
    return { reception: this.reader.take(now), link, roundTripMs: this.roundTripMs };
  }

  private repair(sequences: number[], showsDelay: boolean, now: number): void {
    const { log, host } = this;
    if (!log?.length || !host.resend) return;
    this.resender ??= new Resender(log, host.resend, this.firstEntry);
    const { resent, unavailable, refused, newest } = this.resender.answer(
      sequences,
      host.resendsTwice && this.link.state === "clear",
      this.roundTripMs ?? 0,
      now,
    );
    host.countResent(resent);
    this.refused += refused;
    if (newest && showsDelay) this.reader.noteMissing(newest, now);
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
