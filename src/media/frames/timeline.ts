import { ticksBetween } from "../rtp/packet";

/** It starts here, which leaves room for frames that are shown before the first. */
export const ORIGIN_MS = 60_000;
/** The two clocks of a frame have jumped if their steps differ by more than this. */
const MAX_DISAGREEMENT_MS = 3000;
const STEP_AFTER_JUMP_MS = 40;

/** One track's time, which follows its RTP timestamps past their wrap, and past a jump in them or in the date. */
export class Timeline {
  time = ORIGIN_MS;
  captureTime = 0;
  jumps = 0;
  private timestamp: number | undefined;
  private hasBegun = false;

  constructor(private readonly clockRate: number) {}

  /** Moves to the next frame. One that is not RTP has no timestamp. */
  advance(timestamp: number | undefined, captureTime: number): void {
    if (this.hasBegun) this.time += this.stepTo(timestamp, captureTime);
    this.hasBegun = true;
    this.timestamp = timestamp;
    this.captureTime = captureTime;
  }

  private stepTo(timestamp: number | undefined, captureTime: number): number {
    const byCapture = captureTime - this.captureTime;
    const byRtp =
      timestamp === undefined ? undefined : (1000 * ticksBetween(timestamp, this.timestamp ?? 0)) / this.clockRate;
    if (Math.abs((byRtp ?? 0) - byCapture) <= MAX_DISAGREEMENT_MS) return byRtp ?? byCapture;
    this.jumps++;
    return [byRtp ?? 0, byCapture].find((step) => step > 0 && step < MAX_DISAGREEMENT_MS) ?? STEP_AFTER_JUMP_MS;
  }
}
