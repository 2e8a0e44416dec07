import { ticksBetween, timestampOf } from "./packet";
import type { Part } from "./ring";

/** A replay aims at this many bytes a millisecond (32 Mbit/s), within the speeds below. */
const TARGET_BYTES_PER_MS = 4000;
const MIN_SPEED = 2;
/** More frames a second than this allows would outrun a decoder, and overflow the socket in front of it. */
const MAX_SPEED = 8;
/** Timestamps that never catch up belong to a broken source. */
const MAX_DURATION_MS = 120_000;
/** How far timestamps may part from the times of arrival, as after an encoder's look-ahead or a stall of its source. */
const MAX_JUMP_MS = 5000;

/**
 * The schedule on which a late joiner catches up from an old key frame.
 *
 * The key frame is stamped as if it were captured now, and what follows is sent and stamped `speed` times closer
 * together than it was captured. The player thus sees a live stream throughout, and the squeezed timestamps
 * meet the true ones at the moment the replay reaches the present.
 *
 * A player that measures the frame rate from its first frames is given a lead-in: those keep their true spacing, and
 * the squeezing starts from the last of them.
 */
export class Replay {
  /** The frame from which time is squeezed, and when that frame is sent. */
  private origin: { arrival: number; timestamp: number; dueAt: number };
  private readonly lead: number;
  private readonly speed: number;

  constructor(
    key: Part,
    backlogBytes: number,
    private readonly clockRate: number,
    private readonly start: number,
    private leadInFrames = 0,
  ) {
    const age = start - key.arrival;
    this.origin = { arrival: key.arrival, timestamp: timestampOf(key.data, 0), dueAt: start };
    this.lead = (age * clockRate) / 1000;
    this.speed = Math.min(MAX_SPEED, Math.max(MIN_SPEED, (TARGET_BYTES_PER_MS * age) / backlogBytes));
  }

  /** Ask it of each part in turn, before that part is sent. */
  dueAt(part: Part): number {
    const { origin } = this;
    const timestamp = timestampOf(part.data, 0);
    if (this.leadInFrames > 0 && timestamp !== origin.timestamp) {
      this.leadInFrames--;
      this.origin = { arrival: part.arrival, timestamp, dueAt: origin.dueAt + part.arrival - origin.arrival };
    }
    return this.origin.dueAt + (part.arrival - this.origin.arrival) / this.speed;
  }

  /** The timestamp to send in place of the part's own, if they differ. */
  timestampFor(part: Part): number | undefined {
    const ahead = this.ahead(part);
    return ahead > 0 ? (timestampOf(part.data, 0) + ahead) >>> 0 : undefined;
  }

  /** True a little after the timestamps have met, since B-frames step back in time. */
  isOver(part: Part, now: number): boolean {
    return this.ahead(part) < -this.clockRate / 4 || now - this.start > MAX_DURATION_MS;
  }

  private ahead(part: Part): number {
    const ticks = ticksBetween(timestampOf(part.data, 0), this.origin.timestamp);
    const jumpMs = (1000 * ticks) / this.clockRate - (part.arrival - this.origin.arrival);
    // Squeezed from a wild timestamp, they would stay wrong for minutes.
    return Math.abs(jumpMs) > MAX_JUMP_MS ? -Infinity : Math.round(this.lead + ticks / this.speed - ticks);
  }
}
