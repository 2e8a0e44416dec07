/** Matches the frames of two eyes by when they were captured. It has no I/O, and times are milliseconds. */
import { between, Intervals } from "../base/timing";

/** For the jitter of a camera's timestamps. */
const SLACK_MS = 2;
/** Frames get lost, so the true interval is among the shortest that are seen. */
const INTERVAL_QUANTILE = 0.1;
/** With fewer, that quantile is the very shortest, which may be a stray. */
const TELLING_INTERVALS = 11;

export type Side = 0 | 1;
export const SIDES = [0, 1] as const;

export interface Timed {
  /** Its capture time, which may have wrapped. Nothing where the browser does not tell. */
  time: number | undefined;
  /** Between two of its camera's frames, where the device tells. */
  interval?: number;
  /** Its eye has only just joined, and a replay's frames lie closer together than the camera takes them. */
  mayBeReplayed?: boolean;
}

export class Pairing<Frame extends Timed> {
  /** The latest frames that belong together. */
  pair: [Frame, Frame] | undefined;
  /** Each eye's frames since its part of `pair`. */
  private readonly waiting: [Frame[], Frame[]] = [[], []];
  private readonly intervals = [new Intervals(), new Intervals()] as const;

  /** The shortest that each eye has shown. A busy page misses most frames for seconds, which makes no camera slower. */
  private readonly shortest = [Infinity, Infinity];
  /** Each eye's interval, as far as it is known. */
  private readonly known = [Infinity, Infinity];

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
    if (time !== undefined) this.measure(side, time, frame);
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

  private measure(side: Side, time: number, { interval: told, mayBeReplayed }: Timed): void {
    const intervals = this.intervals[side];
    intervals.add(time);
    const seen = intervals.quantile(INTERVAL_QUANTILE) ?? Infinity;
    if (intervals.count >= TELLING_INTERVALS && !mayBeReplayed)
      this.shortest[side] = Math.min(this.shortest[side] as number, seen);
    this.known[side] = Math.min(seen, told ?? (this.shortest[side] as number));
  }

  /** Within half a frame of the faster eye, so that a frame whose partner was lost does not take its neighbour. */
  private nearest(frames: Frame[], time: number): Frame | undefined {
    const interval = Math.min(...this.known);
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
