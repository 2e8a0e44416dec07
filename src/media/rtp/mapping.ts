import type { LastPacket } from "./numbering";
import {
  payloadTypeOf,
  RTP_HEADER,
  sequenceOf,
  setPayloadType,
  setSequence,
  setSsrc,
  setTimestamp,
  ssrcOf,
  ticksBetween,
  timestampOf,
} from "./packet";
import { BURST_BYTES, type Part } from "./ring";
import type { TrackClock } from "./rtcp";
import { CaptureTimeline } from "./timeline";

/** Numbers of a viewer's own. Its sequence has no gap where frames were skipped, so it asks for none of them again. */
export interface Renumbering {
  ssrc: number;
  payloadType: number;
  firstSequence: number;
  /** Larger packets are cut to this size, with their RTP header. Only numbers of its own leave room for the new ones. */
  maxPacketBytes?: number;
  /** Its timestamps tell the time of capture. See CaptureTimeline. */
  tellsCaptureTime?: boolean;
}

/**
 * Makes another track go on from where the viewer's first one left off. It only shifts that track's numbers, which
 * outlive a worker, so a new worker needs nothing else to go on.
 */
export interface Splice {
  ssrc: number;
  payloadType: number;
  sequenceShift: number;
  timestampShift: number;
}

/** A longer pause at a splice is told as this long, in case the date has been set meanwhile. */
const MAX_SPLICE_PAUSE_MS = 30_000;
const MAX_FRAME_MS = 40;
/** Of each frame's time. Too little to see. */
const REPAID_SHARE = 0.03;

/** A rewritten part lives only until the next one is made, so all mappings share its memory. */
let scratch = new Uint8Array(BURST_BYTES);

/** Turns the ring's RTP headers into those that one viewer is sent. It is the only place where they differ. */
export class HeaderMapping {
  /** Of the next packet. */
  private sequence: number;
  /** The latest that has been sent. With B-frames, that is not the last. */
  private timestamp: number | undefined;
  private frameTicks = 1;
  /** How far splices have put the timestamps ahead of the times of capture. The frames after it take that back. */
  private lead = 0;
  private given = 0;
  private payloadType = 0;
  private readonly timeline: CaptureTimeline | undefined;

  constructor(
    private readonly own: Renumbering | undefined,
    public splice: Splice | undefined,
  ) {
    this.sequence = own?.firstSequence ?? 0;
    this.timeline = own?.tellsCaptureTime ? new CaptureTimeline() : undefined;
  }

  ssrcFor(part: Part): number {
    return (this.own ?? this.splice)?.ssrc ?? ssrcOf(part.data, 0);
  }

  /** The sequence number of the part's first packet, if packet `from` of it is sent next. */
  sequenceFor(part: Part, from = 0): number {
    return (this.own ? this.sequence - from : sequenceOf(part.data, 0) + (this.splice?.sequenceShift ?? 0)) & 0xffff;
  }

  /** What is added to the part's timestamp. Ask it of each part in turn. */
  timestampShiftFor(part: Part, clockRate: number): number {
    const { timeline, splice } = this;
    const given = timestampOf(part.data, 0);
    if (timeline) return timeline.shiftFor(given, part.captureTime, clockRate);
    if (!splice) return 0;
    if (this.lead > 0 && given !== this.given) {
      const repaid = Math.min(this.lead, Math.floor(REPAID_SHARE * this.frameTicks));
      this.lead -= repaid;
      splice.timestampShift -= repaid;
    }
    this.given = given;
    return splice.timestampShift;
  }

  /**
   * The part under these numbers. Where nothing changes it is the ring's own part, so that transports can share the work
   * on it.
   */
  apply(part: Part, sequence: number, timestamp: number): Part {
    const fixed = this.own ?? this.splice;
    if (!fixed && timestamp === timestampOf(part.data, 0)) return part;
    // A part whose packets were cut has more headers than it had in the ring.
    if (part.data.length > scratch.length) scratch = new Uint8Array(2 * part.data.length);
    const data = scratch.subarray(0, part.data.length);
    data.set(part.data);
    const shift = sequence - sequenceOf(data, 0);
    for (let index = 0, at = 0; index < part.sizes.length; at += part.sizes[index++] as number) {
      if ((part.sizes[index] as number) < RTP_HEADER) continue;
      setTimestamp(data, at, timestamp);
      if (!fixed) continue;
      setPayloadType(data, at, fixed.payloadType);
      setSsrc(data, at, fixed.ssrc);
      setSequence(data, at, (this.own ? sequence + index : sequenceOf(data, at) + shift) & 0xffff);
    }
    return { ...part, data };
  }

  /** Call with what `apply` gave, once the packets before `reached` have left. */
  advance({ data }: Part, reached: number): void {
    const timestamp = timestampOf(data, 0);
    this.sequence = (sequenceOf(data, 0) + reached) & 0xffff;
    this.payloadType = payloadTypeOf(data, 0);
    const step = ticksBetween(timestamp, this.timestamp ?? timestamp - 1);
    if (step <= 0) return;
    this.timestamp = timestamp;
    this.frameTicks = step;
  }

  /** Takes up the numbers that an earlier worker last sent, where this one has sent none. Returns that frame's clock. */
  resumeAfter(last: LastPacket): TrackClock {
    const { splice } = this;
    const { ssrc, payloadType } = splice ?? last;
    if (!this.own) this.sequence = (last.sequence + 1 + (splice?.sequenceShift ?? 0)) & 0xffff;
    this.payloadType = payloadType;
    this.timestamp = (last.timestamp + (splice?.timestampShift ?? 0)) >>> 0;
    return { ssrc, timestamp: this.timestamp, wallTime: last.wallTime };
  }

  /** This key frame of another track comes next. `clock` is of the last frame that was sent. */
  spliceTo(key: Part, clock: TrackClock | undefined, clockRate: number): void {
    this.timeline?.startOver();
    if (this.own || !clock || this.timestamp === undefined) return;
    const pause = Math.min(MAX_SPLICE_PAUSE_MS, key.captureTime - clock.wallTime);
    const byCapture = clock.timestamp + Math.round((pause * clockRate) / 1000) - this.lead;
    // The key frame may be of a picture that the viewer has had already. It still gets a frame's time of its own.
    const least = Math.min(this.frameTicks, (MAX_FRAME_MS * clockRate) / 1000);
    const timestamp = this.timestamp + Math.max(least, ticksBetween(byCapture, this.timestamp));
    this.lead = ticksBetween(timestamp, byCapture);
    this.given = timestampOf(key.data, 0);
    this.splice = {
      ssrc: clock.ssrc,
      payloadType: this.payloadType,
      sequenceShift: (this.sequence - sequenceOf(key.data, 0)) & 0xffff,
      timestampShift: ticksBetween(timestamp, timestampOf(key.data, 0)),
    };
  }
}
