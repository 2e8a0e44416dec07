/** Matches the frames of two eyes by when they were captured. It has no I/O, and times are milliseconds. */
import { Intervals } from "../pulse";

/** An RTP timestamp wraps after this long. */
const WRAP_MS = 2 ** 32 / 90;
/** For the jitter of a camera's timestamps. */
const SLACK_MS = 2;
/** Frames get lost, so the true interval is among the shortest that are seen. */
const INTERVAL_QUANTILE = 0.1;

export type Side = 0 | 1;
export const SIDES = [0, 1] as const;

export interface Timed {
  /** Its capture time, which may have wrapped. Nothing where the browser does not tell. */
  time: number | undefined;
}

/** How long after `from` the time `to` is. */
export function between(from: number, to: number): number {
  const difference = to - from;
  return difference - WRAP_MS * Math.round(difference / WRAP_MS);
}

export class Pairing<Frame extends Timed> {
  /** The latest frames that belong together. */
  pair: [Frame, Frame] | undefined;
  /** Each eye's frames since its part of `pair`. */
  private readonly waiting: [Frame[], Frame[]] = [[], []];
  private readonly intervals = [new Intervals(), new Intervals()] as const;

  /** `release` is called once for each frame, when it is no longer needed. */
  constructor(private readonly release: (frame: Frame) => void) {}

  latest(side: Side): Frame | undefined {
    return this.waiting[side].at(-1) ?? this.pair?.[side];
  }

  /** Returns whether the frame has made a new pair. It waits for its partner behind at most `room` others. */
  add(side: Side, frame: Frame, room: number): boolean {
    const own = this.waiting[side];
    const others = this.waiting[side === 0 ? 1 : 0];
    const { time } = frame;
    if (time !== undefined) this.intervals[side].add(time);
    const partner = time === undefined ? undefined : this.nearest(others, time);
    if (!partner) {
      this.drop(own.splice(0, time === undefined ? own.length : own.length - room));
      own.push(frame);
      return false;
    }
    this.drop([...(this.pair ?? []), ...own.splice(0), ...others.splice(0, others.indexOf(partner))]);
    others.shift();
    this.pair = side === 0 ? [frame, partner] : [partner, frame];
    return true;
  }

  clear(): void {
    this.drop([...(this.pair ?? []), ...this.waiting.flatMap((frames) => frames.splice(0))]);
    this.pair = undefined;
  }

  /** Within half a frame of the faster eye, so that a frame whose partner was lost does not take its neighbour. */
  private nearest(frames: Frame[], time: number): Frame | undefined {
    const interval = Math.min(...this.intervals.map((each) => each.quantile(INTERVAL_QUANTILE) ?? Infinity));
    let least = (interval === Infinity ? 0 : interval / 2) + SLACK_MS;
    let found: Frame | undefined;
    for (const frame of frames) {
      const distance = Math.abs(between(time, frame.time ?? Number.NaN));
      if (!(distance <= least)) continue;
      least = distance;
      found = frame;
    }
    return found;
  }

  private drop(frames: Frame[]): void {
    for (const frame of frames) this.release(frame);
  }
}
