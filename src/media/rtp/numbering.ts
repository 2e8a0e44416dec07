import {
  payloadTypeOf,
  sequenceOf,
  setSequence,
  setSsrc,
  setTimestamp,
  ssrcOf,
  ticksBetween,
  timestampOf,
} from "./packet";
import type { TrackClock } from "./rtcp";

/** The slots of a track's record. */
const USED = 0;
const SSRC = 1;
const SEQUENCE = 2;
const TIMESTAMP = 3;
/** When the frame with that timestamp, the latest, was captured. */
const TIME = 4;
const PAYLOAD_TYPE = 5;
export const NUMBERING_SLOTS = 6;
/** A longer pause is told as this long, to stay far inside half the timestamp's range. */
const MAX_PAUSE_MS = 3_600_000;

/** Where a track had got to. Its clock is of the latest frame. */
export interface LastPacket extends TrackClock {
  payloadType: number;
  sequence: number;
}

/** Nothing for a track that no worker has run. `wallOffset` turns the record's time into milliseconds since 1970. */
export function lastPacketIn(record: Float64Array, wallOffset: number): LastPacket | undefined {
  if (!record[USED]) return undefined;
  return {
    ssrc: record[SSRC] as number,
    payloadType: record[PAYLOAD_TYPE] as number,
    sequence: record[SEQUENCE] as number,
    timestamp: record[TIMESTAMP] as number,
    wallTime: (record[TIME] as number) + wallOffset,
  };
}

/**
 * Carries a track's SSRC, sequence numbers and timestamps on from the previous worker.
 *
 * The record lives in memory that the daemon owns, and is written before a packet is sent. Even after SIGKILL
 * the next worker therefore neither repeats a number nor needs to leave a safety gap.
 */
export class Numbering {
  private shift: { ssrc: number; sequence: number; timestamp: number } | undefined;
  private minPauseMs = 1;

  constructor(
    private readonly record: Float64Array,
    private readonly clockRate: number,
    /** The pipeline chose its own SSRC. */
    private readonly ownSsrc: boolean,
  ) {}

  /**
   * Renumbers the packet in place. `now` is in milliseconds on a clock that all workers share, and `ageOf` says how long
   * before that its frame was captured. Going by capture times keeps the tracks in step, however late each leaves.
   */
  apply(bytes: Uint8Array, at: number, now: number, ageOf?: () => number): void {
    const { record } = this;
    this.shift ??= this.continueFrom(bytes, at, now - (ageOf?.() ?? 0));
    const sequence = (sequenceOf(bytes, at) + this.shift.sequence) & 0xffff;
    const timestamp = (timestampOf(bytes, at) + this.shift.timestamp) >>> 0;
    setSsrc(bytes, at, this.shift.ssrc);
    setSequence(bytes, at, sequence);
    setTimestamp(bytes, at, timestamp);
    if (!record[USED] || ticksBetween(timestamp, record[TIMESTAMP] as number) > 0) {
      record[PAYLOAD_TYPE] = payloadTypeOf(bytes, at);
      record[TIMESTAMP] = timestamp;
      record[TIME] = now - (ageOf?.() ?? 0);
    }
    record[SSRC] = this.shift.ssrc;
    record[SEQUENCE] = sequence;
    record[USED] = 1;
  }

  /** Closes the gap that a packet which is not sent would leave, or makes room for one that is added. */
  shiftSequence(packets: number): void {
    if (this.shift) this.shift.sequence = (this.shift.sequence + packets) & 0xffff;
  }

  /**
   * The next packet's numbers have nothing to do with the last one's. With `mayOverlap`, its timestamp goes by its
   * capture time even if that is before the last one's, so that the track stays in step with the others.
   */
  startOver(mayOverlap = false): void {
    this.shift = undefined;
    this.minPauseMs = mayOverlap ? -MAX_PAUSE_MS : 1;
  }

  private continueFrom(bytes: Uint8Array, at: number, time: number): NonNullable<Numbering["shift"]> {
    const [used, ssrc = 0, sequence = 0, timestamp = 0, then = 0] = this.record;
    if (!used) return { ssrc: ssrcOf(bytes, at), sequence: 0, timestamp: 0 };
    const pause = Math.ceil((Math.min(MAX_PAUSE_MS, Math.max(this.minPauseMs, time - then)) * this.clockRate) / 1000);
    return {
      ssrc: this.ownSsrc ? ssrcOf(bytes, at) : ssrc,
      sequence: sequence + 1 - sequenceOf(bytes, at),
      timestamp: timestamp + pause - timestampOf(bytes, at),
    };
  }
}
