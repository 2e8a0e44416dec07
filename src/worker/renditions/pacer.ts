/** Two clocks have jumped if their steps differ by more than this. */
const MAX_DISAGREEMENT_MS = 3000;
/** A frame may come this share of an interval early. */
const TOLERANCE = 0.25;

/** Puts a source's frames on a timeline that starts at 0 and only advances, and thins them to a frame rate. */
export class FramePacer {
  private last: { time: number; now: number; pts: number } | undefined;
  private due = 0;

  constructor(private readonly framerate: number | undefined) {}

  /** The frame's time on that timeline, or nothing if it is one too many. All times are milliseconds. */
  admit(time: number, now: number): number | undefined {
    const { last } = this;
    let pts = 0;
    if (last) {
      const step = time - last.time;
      const waited = now - last.now;
      // A file that starts again, or a source with broken timestamps.
      const hasJumped = step <= 0 || step > waited + MAX_DISAGREEMENT_MS;
      pts = last.pts + (hasJumped ? Math.max(1, waited) : step);
    }
    this.last = { time, now, pts };
    if (!this.framerate) return pts;
    const interval = 1000 / this.framerate;
    if (pts < this.due - TOLERANCE * interval) return undefined;
    // A pause is not made up for.
    this.due = (pts - this.due > interval ? pts : this.due) + interval;
    return pts;
  }
}
