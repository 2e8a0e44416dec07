/** A consumer's core: all that one viewer is sent of one track. It has no I/O, and lives beside the ring that it reads. */
import { Cursor, type Reading, type Source } from "./cursor";
import { type ConnectionGauge, Feedback, type FeedbackReport } from "./feedback";
import { HeaderMapping, type Renumbering, type Splice } from "./mapping";
import type { LastPacket } from "./numbering";
import { RTP_HEADER, sequenceOf, timestampOf } from "./packet";
import { repacketize } from "./repacketizer";
import type { Part } from "./ring";
import { encodeReferenceAnswer, type TrackClock } from "./rtcp";
import type { SentPacket } from "./sent-log";

/** A little under two seconds, so that it is due at every second `report`. */
const SENDER_REPORT_INTERVAL_MS = 1900;
const REPEAT_REPORT_MS = { from: 20, until: 500 };
/** A viewer changes to another track at a key frame no older than this. */
const MAX_SWITCH_KEY_AGE_MS = 200;
/** Nor may it be older than the last frame that the viewer was sent, by more than this. */
const SAME_FRAME_MS = 20;
/** An encoder with look-ahead may take this long to answer. */
const SWITCH_KEY_RETRY_MS = 3000;

export interface ConsumerDescription extends Reading {
  track: number;
  /** Without it, packets keep the track's own SSRC, payload type and sequence numbers. */
  renumbering?: Renumbering;
  /** Packets that the viewer asks for are sent again. */
  resends?: boolean;
}

export interface Totals {
  packets: number;
  bytes: number;
  droppedFrames: number;
  /** Not counted in `packets` and `bytes`. */
  resentPackets: number;
}

export const NOTHING_SENT: Readonly<Totals> = { packets: 0, bytes: 0, droppedFrames: 0, resentPackets: 0 };

export interface ConsumerSettings extends ConsumerDescription {
  /** Tracks with the same name are played in sync. */
  cname: string;
  /** What this viewer was sent by earlier workers. */
  totals: Totals;
  /** For a viewer that began on another track. */
  splice?: Splice;
}

/** The way out. */
export interface Transport {
  /** Datagrams leave in slices that a receiver's buffer holds. A connection has flow control of its own. */
  readonly paced: boolean;
  /** The viewer never sees a packet twice, as with SRTP. */
  readonly dropsDuplicates?: boolean;
  /**
   * Sends packets `from` up to `to`, which are valid only during the call. Returns how far it got: stopping short
   * blocks the consumer until `unblock`.
   */
  send(part: Part, from: number, to: number): number;
  sendRtcp?(packet: Buffer): void;
  /** For a TCP connection. */
  gauge?(): ConnectionGauge | undefined;
  /** Sends about this many bytes that the viewer ignores, where RTCP will not do for that. */
  sendPadding?(bytes: number): void;
}

export interface FirstPacket {
  ssrc: number;
  sequence: number;
  timestamp: number;
}

export interface ConsumerReport extends FeedbackReport {
  totals: Totals;
  /** The SSRC that the viewer sees, once it has been sent something. */
  ssrc?: number;
}

export interface ConsumerListener {
  /** The first packet is known, and is held until `release`. */
  cued?(first: FirstPacket): void;
  /** It reads the track that `switchTo` named. No packet of that has left yet. */
  switched?(splice: Splice | undefined): void;
  /** The link has got worse, so a `report` is due at once. */
  worsened?(): void;
  /** It sends nothing more. */
  failed(reason: string): void;
}

/** A source, with the consumers that it lets send. */
export interface ConsumerSource extends Source {
  readonly consumers: Set<ConsumerCore>;
  /** Where an earlier worker left this track. */
  readonly inherited: LastPacket | undefined;
}

export class ConsumerCore {
  readonly cursor: Cursor;
  private readonly mapping: HeaderMapping;
  private readonly feedback: Feedback;
  private readonly totals: Totals;
  /** Of the last frame sent. */
  private clock: TrackClock | undefined;
  private frameArrival = -Infinity;
  private reportedAt = -Infinity;
  /** When its first sender report left, until that has been repeated. */
  private startedAt: number | undefined;
  /** A part whose packets were cut, and how many of the new ones the transport has had room for. */
  private unfinished: { part: Part; reached: number } | undefined;
  /** The track that it is about to change to. Meanwhile it is among the consumers of both. */
  private next: { source: ConsumerSource; askedAt: number } | undefined;

  constructor(
    public source: ConsumerSource,
    private readonly settings: ConsumerSettings,
    private readonly transport: Transport,
    readonly listener: ConsumerListener,
  ) {
    this.mapping = new HeaderMapping(settings.renumbering, settings.splice);
    this.totals = { ...settings.totals };
    this.feedback = new Feedback(transport.paced, {
      resend: settings.resends ? (sent, sequence) => this.resend(sent, sequence) : undefined,
      dropsDuplicates: transport.dropsDuplicates,
      answerReference: (reference) => {
        if (this.clock) transport.sendRtcp?.(encodeReferenceAnswer(this.clock.ssrc, settings.cname, reference));
      },
      countResent: (packets) => {
        this.totals.resentPackets += packets;
      },
      requestKeyFrame: (now) => {
        if (this.source.format?.media === "video") this.source.keyRequests.request(now);
      },
    });
    this.cursor = new Cursor(source, settings, {
      paced: transport.paced,
      send: (part, index, from, to, timestamp, now) => this.send(part, index, from, to, timestamp, now),
      cued: (part, timestamp) =>
        listener.cued?.({
          ssrc: this.mapping.ssrcFor(part),
          sequence: this.mapping.sequenceFor(part),
          timestamp: (timestamp + this.mapping.timestampShiftFor(part, this.clockRate)) >>> 0,
        }),
      starting: (part, now) => {
        const shift = this.mapping.timestampShiftFor(part, this.clockRate);
        if (this.source.format?.rtp) this.sendReport(this.clockOf(part, shift), part.captureTime, now);
        this.startedAt = settings.keepsTimestamps ? undefined : now;
      },
      skipping: (lagMs, now) => {
        this.feedback.link.noteSkip(lagMs, now);
        this.reportIfWorse();
      },
      dropped: (frames) => {
        this.totals.droppedFrames += frames;
      },
    });
    source.consumers.add(this);
  }

  get sentBytes(): number {
    return this.totals.bytes;
  }

  /** Sends what is due, for one of the sources that it is a consumer of. Returns when to call again, if before the next part. */
  advance(source: ConsumerSource, now: number): number {
    if (source !== this.source && !this.trySwitch(now)) return Infinity;
    return Math.min(this.cursor.advance(now), this.feedback.resender?.advance(now) ?? Infinity);
  }

  /** The oldest part of that source's ring that it still needs. */
  needs(source: ConsumerSource, now: number): number {
    return source === this.source
      ? Math.min(this.cursor.needs, this.feedback.resender?.needs(now) ?? Infinity)
      : Infinity;
  }

  /**
   * Changes to another track of the same codec, at a fresh key frame. If that is urgent, no further frame of the present
   * one is begun. With no source, it stays where it is.
   */
  switchTo(source: ConsumerSource | undefined, isUrgent: boolean, now: number): void {
    this.next?.source.consumers.delete(this);
    this.next = source && source !== this.source ? { source, askedAt: -Infinity } : undefined;
    this.next?.source.consumers.add(this);
    if (this.next && isUrgent) this.cursor.leave();
    else this.cursor.stay(now);
  }

  close(): void {
    this.cursor.pause();
    this.source.consumers.delete(this);
    this.next?.source.consumers.delete(this);
  }

  /** Call about once a second. It also sends a sender report when one is due. `wallTime` is since 1970. */
  report(now: number, wallTime: number): ConsumerReport {
    const { clock, totals } = this;
    // During a replay the timestamps are squeezed, and a report would tie them to the wrong time.
    if (clock && this.cursor.isLive && now - this.reportedAt >= SENDER_REPORT_INTERVAL_MS)
      this.sendReport(clock, wallTime, now);
    const feedback = this.feedback.report(totals.packets, this.transport.gauge?.(), now);
    return { totals: { ...totals }, ssrc: clock?.ssrc, ...feedback };
  }

  receiveRtcp(packet: Buffer, now: number): void {
    this.feedback.receive(packet, this.clock?.ssrc, this.clockRate, now);
    this.reportIfWorse();
  }

  private get clockRate(): number {
    return this.source.format?.clockRate || 90_000;
  }

  private reportIfWorse(): void {
    if (this.feedback.link.hasWorsened) this.listener.worsened?.();
  }

  private clockOf(part: Part, shift: number): TrackClock {
    const timestamp = (timestampOf(part.data, 0) + shift) >>> 0;
    return { ssrc: this.mapping.ssrcFor(part), timestamp, wallTime: part.captureTime };
  }

  private sendReport(clock: TrackClock, wallTime: number, now: number): void {
    const { packets, bytes } = this.totals;
    const { cname } = this.settings;
    const payloadBytes = bytes - RTP_HEADER * packets;
    this.reportedAt = now;
    this.transport.sendRtcp?.(
      this.feedback.encodeSenderReport(
        { clock, clockRate: this.clockRate, wallTime, packets, payloadBytes, cname },
        now,
      ),
    );
  }

  private trySwitch(now: number): boolean {
    const { next } = this;
    if (!next?.source.format || !this.cursor.canMove(now)) return false;
    const { source } = next;
    const { ring } = source;
    const key = ring.at(ring.lastKey ?? -1);
    if (!key || now - key.arrival > MAX_SWITCH_KEY_AGE_MS || key.arrival < this.frameArrival - SAME_FRAME_MS) {
      const isAwaited = now - next.askedAt < SWITCH_KEY_RETRY_MS && (key?.arrival ?? -Infinity) <= next.askedAt;
      if (ring.head === 0 || isAwaited) return false;
      next.askedAt = now;
      source.keyRequests.request(now);
      return false;
    }
    const { inherited } = this.source;
    this.source.consumers.delete(this);
    this.source = source;
    this.next = this.unfinished = undefined;
    this.mapping.spliceTo(key, this.clock ?? (inherited && this.mapping.resumeAfter(inherited)), this.clockRate);
    this.feedback.startOver();
    this.cursor.moveTo(source, ring.lastKey as number, now);
    this.listener.switched?.(this.mapping.splice);
    return true;
  }

  private fit(part: Part): Part {
    const maxBytes = this.settings.renumbering?.maxPacketBytes;
    return maxBytes ? repacketize(part, this.source.format?.encoding ?? "", maxBytes) : part;
  }

  private send(
    part: Part,
    index: number,
    from: number,
    to: number,
    timestamp: number | undefined,
    now: number,
  ): number {
    const fitted = this.fit(part);
    if (fitted === part) return this.transmit(part, index, from, to, timestamp, now);
    // The cursor counts the ring's packets, so to it such a part leaves whole or not at all.
    const resumeAt = this.unfinished?.part === part ? this.unfinished.reached : 0;
    const reached = this.transmit(fitted, index, resumeAt, fitted.sizes.length, timestamp, now);
    this.unfinished = reached < fitted.sizes.length ? { part, reached } : undefined;
    return this.unfinished ? from : part.sizes.length;
  }

  private transmit(
    part: Part,
    index: number,
    from: number,
    to: number,
    replayed: number | undefined,
    now: number,
  ): number {
    const { mapping, totals, feedback } = this;
    const isRtp = this.source.format?.rtp === true;
    const shift = mapping.timestampShiftFor(part, this.clockRate);
    const sequence = mapping.sequenceFor(part, from);
    const timestamp = ((replayed ?? timestampOf(part.data, 0)) + shift) >>> 0;
    const mapped = isRtp ? mapping.apply(part, sequence, timestamp) : part;
    const reached = this.transport.send(mapped, from, to);
    totals.packets += reached - from;
    if (reached - from === part.sizes.length) totals.bytes += part.data.length;
    else for (let packet = from; packet < reached; packet++) totals.bytes += part.sizes[packet] as number;
    if (part.startsFrame && reached > from) this.frameArrival = part.arrival;
    if (!isRtp || reached === from) return reached;
    mapping.advance(mapped, reached);
    if (from > 0) return reached;
    feedback.log?.add(index, sequence, part.sizes.length, timestamp, part.data.length, now);
    feedback.resender?.addCredit(part.data.length, part.sizes.length, this.feedback.link.state === "clear");
    if (!part.startsFrame) return reached;
    this.clock = this.clockOf(part, shift);
    if (this.startedAt !== undefined) this.repeatFirstReport(this.clock, now - this.startedAt, now);
    return reached;
  }

  /** The first may have overtaken the first packet, and GStreamer then takes no capture times from it. */
  private repeatFirstReport(clock: TrackClock, elapsedMs: number, now: number): void {
    if (elapsedMs < REPEAT_REPORT_MS.from) return;
    this.startedAt = undefined;
    if (elapsedMs < REPEAT_REPORT_MS.until && this.cursor.isLive) this.sendReport(clock, clock.wallTime, now);
  }

  private resend({ index, packet, timestamp }: SentPacket, sequence: number): number | undefined {
    const held = this.source.ring.at(index);
    const part = held && this.fit(held);
    const size = part?.sizes[packet];
    if (!part || !size) return undefined;
    if (this.cursor.isBlocked || !this.cursor.isPlaying) return 0;
    const at = part.sizes.slice(0, packet).reduce((sum, each) => sum + each, 0);
    // What a relay lost on its way here leaves gaps in a part.
    const isInPlace = ((sequenceOf(part.data, at) - sequenceOf(part.data, 0)) & 0xffff) === packet;
    if (!isInPlace && !this.settings.renumbering) return undefined;
    const alone = { ...part, data: part.data.subarray(at, at + size), sizes: [size] };
    return this.transport.send(this.mapping.apply(alone, sequence, timestamp), 0, 1) * size;
  }
}
