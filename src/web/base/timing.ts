/** The times of frames, in milliseconds. It has no I/O. */

export const RTP_TICKS_PER_MS = 90;
/** An RTP timestamp wraps after this long. */
const WRAP_MS = 2 ** 32 / RTP_TICKS_PER_MS;
/** Leaves time to say so within a second. */
const MIN_STALE_MS = 700;
/** A slow source is stale after this many of its own intervals. */
const MAX_MISSED_FRAMES = 2.5;
const KEPT_INTERVALS = 15;
/** Few, so that a date that has been set is soon followed. */
const KEPT_EXCHANGES = 5;

/** How long after `from` the time `to` is. Either may have wrapped. */
export function between(from: number, to: number): number {
  const difference = to - from;
  return difference - WRAP_MS * Math.round(difference / WRAP_MS);
}

/** The latest steps between a series of times. */
export class Intervals {
  private steps: number[] = [];
  private last: number | undefined;

  add(time: number): void {
    const step = time - (this.last ?? time);
    if (step > 0 && this.steps.push(step) > KEPT_INTERVALS) this.steps.shift();
    this.last = time;
  }

  get count(): number {
    return this.steps.length;
  }

  /** The step that this share of them is below. Nothing before the second time. */
  quantile(share: number): number | undefined {
    return this.steps.toSorted((a, b) => a - b)[Math.floor(share * (this.steps.length - 1))];
  }
}

/** Tells whether frames still come. */
export class FrameWatchdog {
  private readonly intervals = new Intervals();

  /** Frames are noted no more often than `leastInterval`. */
  constructor(
    private lastFrameAt = -Infinity,
    private readonly leastInterval = 0,
  ) {}

  noteFrame(now: number): void {
    this.intervals.add(now);
    this.lastFrameAt = now;
  }

  ageAt(now: number): number {
    return now - this.lastFrameAt;
  }

  isStale(now: number): boolean {
    const interval = Math.max(this.leastInterval, this.intervals.quantile(0.5) ?? 0);
    return this.ageAt(now) > Math.max(MIN_STALE_MS, MAX_MISSED_FRAMES * interval);
  }
}

/** Another machine's clock, from its readings in replies. The quickest of the latest exchanges is the most exact. */
export class RemoteClock {
  private readonly exchanges: { duration: number; offset: number }[] = [];

  /** `reading` was taken between `sent` and `received`, which are times of our own. */
  note(reading: number, sent: number, received: number): void {
    const exchange = { duration: received - sent, offset: reading - (sent + received) / 2 };
    if (this.exchanges.push(exchange) > KEPT_EXCHANGES) this.exchanges.shift();
  }

  /** Nothing before the first reading. */
  timeAt(own: number): number | undefined {
    const [quickest] = this.exchanges.toSorted((a, b) => a.duration - b.duration);
    return quickest && own + quickest.offset;
  }
}
