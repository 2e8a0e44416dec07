import { Fanout } from "../media/rtp/fanout";
import { lastPacketIn, NUMBERING_SLOTS } from "../media/rtp/numbering";
import type { TokenBucket } from "../platform/base/token-bucket";
import { monotonicMicroseconds, preciseWallTime } from "../platform/libc/time";
import type { AssembledTrack } from "./assemble";
import { type SampleClock, Track } from "./track";

/** What all of a worker's tracks share. */
export interface RingContext {
  /** The numbering that workers hand on, a record for each track number. */
  records: Float64Array;
  budget: TokenBucket;
}

/** A track number's ring and consumers, which outlast the pipeline that fills the ring. */
export class TrackRing {
  readonly fanout: Fanout;
  private readonly record: Float64Array;
  private track: Track | undefined;
  private firstPart = 0;

  constructor(number: number, context: RingContext) {
    this.record = context.records.subarray(number * NUMBERING_SLOTS);
    this.fanout = new Fanout(
      context.budget,
      () => this.track?.requestKeyFrame(),
      (part) => {
        // An earlier pipeline's parts do not lie in this one's memory.
        if (this.fanout.ring.tail > this.firstPart) this.track?.reclaim(part);
      },
    );
    this.fanout.inherited = lastPacketIn(this.record, preciseWallTime() - monotonicMicroseconds() / 1000);
  }

  connect(ends: AssembledTrack, clock: SampleClock): Track {
    this.firstPart = this.fanout.ring.head;
    this.track = new Track(ends, clock, this.record, this.fanout);
    return this.track;
  }

  /** Call before the pipeline is freed. */
  disconnect(): void {
    this.track?.close();
    this.track = undefined;
  }
}
