/** RTP carries only the times at which frames are shown. With B-frames, MP4 also needs those at which they are decoded. */

/** H.264 and H.265 reorder at most this many frames. */
const MAX_DEPTH = 16;
/** An encoder that uses B-frames at all may come to use a pyramid of them. */
const MIN_DEPTH = 2;
const DEFAULT_INTERVAL_MS = 40;
/** Over a tick of 90 kHz, and less than any frame lasts. */
const MIN_STEP_MS = 0.1;

/** Learns a track's frame interval, and how far its frames are out of order. */
export class FrameOrder {
  /** The most frames that came before another, and are shown after it. */
  depth = 0;
  private readonly recent: number[] = [];

  constructor(hasBFrames: boolean) {
    if (hasBFrames) this.depth = MIN_DEPTH;
  }

  get interval(): number {
    const sorted = this.recent.toSorted((a, b) => a - b);
    const steps = sorted.slice(1).map((time, index) => time - (sorted[index] as number));
    const usable = steps.filter((step) => step > MIN_STEP_MS).sort((a, b) => a - b);
    return usable[(usable.length - 1) >> 1] ?? DEFAULT_INTERVAL_MS;
  }

  add(time: number): void {
    let later = 0;
    // Less than a few milliseconds is a camera's jitter.
    for (const other of this.recent) if (other > time + 4) later++;
    if (later > 0) this.depth = Math.max(this.depth, later, MIN_DEPTH);
    if (this.recent.push(time) > MAX_DEPTH) this.recent.shift();
  }
}

/** The decoding times of one file, which are its frames' own times in order, `depth` frames late. They start at 0. */
export class DecodeTimes {
  /** When the first frame is shown. */
  readonly delay: number;
  last = -MIN_STEP_MS;
  private readonly pending: number[];

  constructor(
    readonly depth: number,
    interval: number,
  ) {
    this.delay = depth * interval;
    this.pending = Array.from({ length: depth }, (_, index) => index * interval);
  }

  next(pts: number): number {
    this.pending.push(pts);
    this.pending.sort((a, b) => a - b);
    this.last = Math.max(this.last + MIN_STEP_MS, this.pending.shift() as number);
    return this.last;
  }
}
