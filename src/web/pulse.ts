/** Leaves time to say so within a second. */
const MIN_STALE_MS = 700;
/** A slow source is stale after this many of its own intervals. */
const MAX_MISSED_BEATS = 2.5;
const KEPT_INTERVALS = 15;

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

/** Whether frames still come. It has no I/O, and times are milliseconds. */
export class Pulse {
  private intervals = new Intervals();
  private lastBeat = -Infinity;
  private leastInterval = 0;

  /** For a new source, whose beats come no more often than `leastInterval`. */
  restart(now: number, leastInterval: number): void {
    this.intervals = new Intervals();
    this.lastBeat = now;
    this.leastInterval = leastInterval;
  }

  beat(now: number): void {
    this.intervals.add(now);
    this.lastBeat = now;
  }

  /** Infinity before the first beat. */
  ageAt(now: number): number {
    return now - this.lastBeat;
  }

  isStale(now: number): boolean {
    const interval = Math.max(this.leastInterval, this.intervals.quantile(0.5) ?? 0);
    return this.ageAt(now) > Math.max(MIN_STALE_MS, MAX_MISSED_BEATS * interval);
  }
}
