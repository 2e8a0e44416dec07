/** A consumer's core: all that one viewer is sent of one track. It has no I/O, and lives beside the ring that it reads. */
import { Cursor, type Reading, type Source } from "./cursor";
import { HeaderMapping, type Renumbering } from "./mapping";
import { RTP_HEADER, timestampOf } from "./packet";
import { repacketize } from "./repacketizer";
import type { Part } from "./ring";
import { decodeFeedback, encodeSenderReport, type TrackClock } from "./rtcp";

/** A little under two seconds, so that it is due at every second `report`. */
const SENDER_REPORT_INTERVAL_MS = 1900;

export interface ConsumerDescription extends Reading {
  track: number;
  /** Without it, packets keep the track's own SSRC, payload type and sequence numbers. */
  renumbering?: Renumbering;
}

export interface Totals {
  packets: number;
  bytes: number;
  droppedFrames: number;
}

export const NOTHING_SENT: Readonly<Totals> = { packets: 0, bytes: 0, droppedFrames: 0 };

export interface ConsumerSettings extends ConsumerDescription {
  /** Tracks with the same name are played in sync. */
  cname: string;
  /** What this viewer was sent by earlier workers. */
  totals: Totals;
}

/** The way out. */
export interface Transport {
  /** Datagrams leave in slices that a receiver's buffer holds. A connection has flow control of its own. */
  readonly paced: boolean;
  /**
   * Sends packets `from` up to `to`, which are valid only during the call. Returns how far it got: stopping short
   * blocks the consumer until `unblock`.
   */
  send(part: Part, from: number, to: number): number;
  sendRtcp?(packet: Buffer): void;
}

export interface FirstPacket {
  ssrc: number;
  sequence: number;
  timestamp: number;
}

export interface Reception {
  /** From 0 to 1. */
  loss: number;
  packetsLost: number;
  jitterMs: number;
}

export interface ConsumerReport {
  totals: Totals;
  /** The SSRC that the viewer sees, once it has been sent something. */
  ssrc?: number;
  /** The worst that the viewer has reported since the previous report. */
  reception?: Reception & { ageMs: number };
}

export interface ConsumerListener {
  /** The first packet is known, and is held until `release`. */
  cued?(first: FirstPacket): void;
  /** It sends nothing more. */
  failed(reason: string): void;
}

export class ConsumerCore {
  readonly cursor: Cursor;
  private readonly mapping: HeaderMapping;
  private readonly totals: Totals;
  /** Of the last frame sent. */
  private clock: TrackClock | undefined;
  private reception: (Reception & { at: number }) | undefined;
  private reportedAt = -Infinity;
  /** A part whose packets were cut, and how many of the new ones the transport has had room for. */
  private unfinished: { part: Part; reached: number } | undefined;

  constructor(
    private readonly source: Source,
    private readonly settings: ConsumerSettings,
    private readonly transport: Transport,
    readonly listener: ConsumerListener,
  ) {
    this.mapping = new HeaderMapping(settings.renumbering);
    this.totals = { ...settings.totals };
    this.cursor = new Cursor(source, settings, {
      paced: transport.paced,
      send: (part, from, to, timestamp) => this.send(part, from, to, timestamp),
      cued: (part, timestamp) =>
        listener.cued?.({ ssrc: this.mapping.ssrcFor(part), sequence: this.mapping.sequenceFor(part), timestamp }),
      dropped: (frames) => {
        this.totals.droppedFrames += frames;
      },
    });
  }

  /** Call about once a second. It also sends a sender report when one is due. `wallTime` is since 1970. */
  report(now: number, wallTime: number): ConsumerReport {
    const { clock, totals, reception } = this;
    // During a replay the timestamps are squeezed, and a report would tie them to the wrong time.
    if (clock && this.cursor.isLive && now - this.reportedAt >= SENDER_REPORT_INTERVAL_MS) {
      this.reportedAt = now;
      const { packets, bytes } = totals;
      const { cname } = this.settings;
      const payloadBytes = bytes - RTP_HEADER * packets;
      this.transport.sendRtcp?.(
        encodeSenderReport({ clock, clockRate: this.clockRate, wallTime, packets, payloadBytes, cname }),
      );
    }
    this.reception = undefined;
    return {
      totals: { ...totals },
      ssrc: clock?.ssrc,
      reception: reception && { ...reception, ageMs: now - reception.at },
    };
  }

  receiveRtcp(packet: Buffer, now: number): void {
    const feedback = decodeFeedback(packet);
    if (!feedback || feedback.leaving) return;
    if (feedback.wantsKeyFrame && this.source.format?.media === "video") this.source.keyRequests.request(now);
    const block = feedback.reports.find(({ ssrc }) => ssrc === this.clock?.ssrc);
    if (!block) return;
    this.reception = {
      loss: Math.max(block.fractionLost, this.reception?.loss ?? 0),
      at: now,
      packetsLost: block.packetsLost,
      jitterMs: (1000 * block.jitter) / this.clockRate,
    };
  }

  private get clockRate(): number {
    return this.source.format?.clockRate || 90_000;
  }

  private send(part: Part, from: number, to: number, timestamp: number | undefined): number {
    const maxBytes = this.settings.renumbering?.maxPacketBytes;
    const fitted = maxBytes ? repacketize(part, this.source.format?.encoding ?? "", maxBytes) : part;
    if (fitted === part) return this.transmit(part, from, to, timestamp);
    // The cursor counts the ring's packets, so to it such a part leaves whole or not at all.
    const resumeAt = this.unfinished?.part === part ? this.unfinished.reached : 0;
    const reached = this.transmit(fitted, resumeAt, fitted.sizes.length, timestamp);
    this.unfinished = reached < fitted.sizes.length ? { part, reached } : undefined;
    return this.unfinished ? from : part.sizes.length;
  }

  private transmit(part: Part, from: number, to: number, timestamp: number | undefined): number {
    const { mapping, totals } = this;
    const reached = this.transport.send(mapping.apply(part, from, timestamp), from, to);
    mapping.advance(reached - from);
    totals.packets += reached - from;
    if (reached - from === part.sizes.length) totals.bytes += part.data.length;
    else for (let index = from; index < reached; index++) totals.bytes += part.sizes[index] as number;
    if (part.startsFrame && reached > from && this.source.format?.rtp) {
      this.clock = { ssrc: mapping.ssrcFor(part), timestamp: timestampOf(part.data, 0), wallTime: part.captureTime };
    }
    return reached;
  }
}
