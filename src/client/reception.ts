/** The receiving end of one RTP track: it counts what comes, and says what is missing. It has no I/O. */
import { packetsBetween, RTP_HEADER, sequenceOf, ssrcOf, ticksBetween, timestampOf } from "../media/rtp/packet";
import {
  encodeCname,
  NACK,
  RECEIVER_REPORT,
  SENDER_REPORT,
  senderReportId,
  TRANSPORT_FEEDBACK,
} from "../media/rtp/rtcp";

/** Often enough for the device to see a queue grow in time. */
const REPORT_INTERVAL_MS = 250;
/** A longer gap is frames that the device has skipped, or a new start. */
const MAX_GAP = 400;
/** A request is lost as often as a packet, and the device ignores one that has crossed its answer. */
const RETRY_MS = 15;
const MAX_NACKS = 200;
const CNAME = "ros3d-stream-play";

interface Sender {
  ssrc: number;
  first: number;
  /** With the count of its wraps. */
  highest: number;
  received: number;
  /** At the last report. */
  reported: { expected: number; received: number };
  last: { timestamp: number; at: number };
  jitter: number;
}

function words(...values: number[]): Buffer {
  const packet = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) packet.writeUInt32BE(value >>> 0, 4 * index);
  return packet;
}

const header = (count: number, type: number, length: number): number => ((0x80 | count) << 24) | (type << 16) | length;

export class TrackReception {
  private sender: Sender | undefined;
  private readonly missing = new Map<number, { since: number; askedAt: number }>();
  /** The last few that were waited for in vain. */
  private readonly givenUp = new Set<number>();
  private senderReport: { id: number; at: number } | undefined;
  private reportedAt = -Infinity;

  constructor(
    private readonly ssrc: number,
    private readonly clockRate: number,
    /** How long the player waits for a packet. */
    private readonly patienceMs: number,
  ) {}

  receive(packet: Uint8Array, now: number): void {
    if (packet.length < RTP_HEADER) return;
    const { sender, missing } = this;
    const sequence = sequenceOf(packet, 0);
    const last = { timestamp: timestampOf(packet, 0), at: now };
    if (sender?.ssrc !== ssrcOf(packet, 0)) {
      const reported = { expected: 0, received: 0 };
      this.sender = {
        ssrc: ssrcOf(packet, 0),
        first: sequence,
        highest: sequence,
        received: 1,
        reported,
        last,
        jitter: 0,
      };
      missing.clear();
      return;
    }
    const ahead = packetsBetween(sequence, sender.highest & 0xffff);
    if (ahead <= 0) {
      // RFC 3550, 6.4.1 counts a duplicate as received. One that comes too late for the player is not.
      missing.delete(sequence);
      if (!this.givenUp.has(sequence)) sender.received++;
      return;
    }
    if (ahead <= MAX_GAP)
      for (let back = ahead - 1; back > 0; back--)
        missing.set((sequence - back) & 0xffff, { since: now, askedAt: -Infinity });
    this.givenUp.delete(sequence);
    sender.highest += ahead;
    sender.received++;
    // RFC 3550, A.8.
    const drift =
      ((now - sender.last.at) * this.clockRate) / 1000 - ticksBetween(last.timestamp, sender.last.timestamp);
    sender.jitter += (Math.abs(drift) - sender.jitter) / 16;
    sender.last = last;
  }

  receiveRtcp(packet: Buffer, now: number): void {
    if (packet.length >= 28 && packet[1] === SENDER_REPORT) this.senderReport = { id: senderReportId(packet), at: now };
  }

  /** Whether `feedback` should be asked again soon. */
  get isWaiting(): boolean {
    return this.missing.size > 0;
  }

  /** The RTCP that is due, if any. A source that has stopped gets none. */
  feedback(now: number): Buffer | undefined {
    const { sender } = this;
    const wanted: number[] = [];
    for (const [sequence, request] of this.missing) {
      if (now - request.since > this.patienceMs) this.giveUp(sequence);
      else if (wanted.length < MAX_NACKS && now - request.askedAt >= RETRY_MS) {
        request.askedAt = now;
        wanted.push(sequence);
      }
    }
    const isDue = now - this.reportedAt >= REPORT_INTERVAL_MS && sender && sender.last.at > this.reportedAt;
    if (!sender || (!isDue && wanted.length === 0)) return undefined;
    this.reportedAt = now;
    const nacks = wanted.map((sequence) => sequence << 16);
    const nack =
      nacks.length > 0
        ? [words(header(NACK, TRANSPORT_FEEDBACK, 2 + nacks.length), this.ssrc, sender.ssrc, ...nacks)]
        : [];
    return Buffer.concat([this.report(sender, now), encodeCname(this.ssrc, CNAME), ...nack]);
  }

  private giveUp(sequence: number): void {
    this.missing.delete(sequence);
    this.givenUp.add(sequence);
    for (const oldest of this.givenUp) if (this.givenUp.size <= MAX_GAP || !this.givenUp.delete(oldest)) break;
  }

  /** RFC 3550, 6.4.2 and A.3. */
  private report(sender: Sender, now: number): Buffer {
    const { received, reported } = sender;
    const expected = sender.highest - sender.first + 1;
    const recent = expected - reported.expected;
    const fraction =
      recent > 0 ? Math.max(0, Math.floor((256 * (recent - (received - reported.received))) / recent)) : 0;
    const lost = Math.max(-0x800000, Math.min(0x7fffff, expected - received));
    const { id = 0, at = now } = this.senderReport ?? {};
    sender.reported = { expected, received };
    const block = [
      sender.ssrc,
      (Math.min(255, fraction) << 24) | (lost & 0xffffff),
      sender.highest,
      sender.jitter,
      id,
      (now - at) * 65.536,
    ];
    return words(header(1, RECEIVER_REPORT, 7), this.ssrc, ...block);
  }
}
