import type { Pipeline } from "../platform/gst/pipeline";
import { bootTime, offsetToBootTime } from "../platform/libc/time";

/** A timestamp further ahead of the clock than this is broken. */
export const MAX_AHEAD_MS = 10_000;

/** Turns a pipeline's running time into the time since boot, for all of its tracks alike. */
export class CaptureClock {
  /** The time since boot at running time 0. */
  private origin: number | undefined;

  constructor(private readonly pipeline: Pipeline) {}

  /** A buffer with no usable timestamp was captured now. */
  bootTimeAt(runningTime: number | undefined): number {
    return this.isPlausible(runningTime) ? (this.origin as number) + runningTime : bootTime();
  }

  /** Whether a buffer that has just come can have this timestamp. */
  isPlausible(runningTime: number | undefined): runningTime is number {
    this.origin ??= offsetToBootTime(() => this.pipeline.runningTime);
    return (
      runningTime !== undefined && this.origin !== undefined && this.origin + runningTime < bootTime() + MAX_AHEAD_MS
    );
  }

  /** Call now and then, since clocks drift. */
  expire(): void {
    this.origin = undefined;
  }
}
