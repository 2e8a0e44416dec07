import { preciseWallTime } from "../common/libc/time";
import type { Pipeline } from "./gst/pipeline";

/** A reading that took longer than this was interrupted, and would be out by as much. */
const MAX_READING_MS = 0.5;
const MAX_READINGS = 5;
/** A timestamp further ahead of the clock than this is broken. */
export const MAX_AHEAD_MS = 10_000;

/** Turns a pipeline's running time into the time of day, for all of its tracks alike. */
export class CaptureClock {
  /** The time of day at running time 0. */
  private origin: number | undefined;

  constructor(private readonly pipeline: Pipeline) {}

  /** In milliseconds since 1970. A buffer with no usable timestamp was captured now. */
  wallTimeAt(runningTime: number | undefined): number {
    return this.isPlausible(runningTime) ? (this.origin as number) + runningTime : preciseWallTime();
  }

  /** Whether a buffer that has just come can have this timestamp. */
  isPlausible(runningTime: number | undefined): runningTime is number {
    this.origin ??= this.readOrigin();
    return (
      runningTime !== undefined && this.origin !== undefined && this.origin + runningTime < Date.now() + MAX_AHEAD_MS
    );
  }

  /** Call now and then: clocks drift, and the date may be set. */
  expire(): void {
    this.origin = undefined;
  }

  private readOrigin(): number | undefined {
    for (let reading = 1; ; reading++) {
      const before = preciseWallTime();
      const running = this.pipeline.runningTime;
      const after = preciseWallTime();
      if (running === undefined) return undefined;
      if (after - before <= MAX_READING_MS || reading === MAX_READINGS) return (before + after) / 2 - running;
    }
  }
}
