import type { PacketTimes } from "../media/rtp/intake";
import type { Sample } from "../platform/gst/appsink";
import { bootTime } from "../platform/libc/time";
import type { CaptureClock } from "./capture-clock";

/** The times of the packet that a track is taking in. Each is worked out only if it is asked for, and then once. */
export class SampleTimes implements PacketTimes {
  private sample: Sample | undefined;
  private index = 0;
  private now = 0;
  private captured: number | undefined;

  constructor(private readonly clock: Pick<CaptureClock, "bootTimeAt" | "isPlausible">) {}

  moveTo(sample: Sample, index: number, now: number): void {
    this.sample = sample;
    this.index = index;
    this.now = now;
    this.captured = undefined;
  }

  /** Since boot. */
  readonly captureTime = (): number => {
    this.captured ??= this.clock.bootTimeAt(this.runningTime("pts") ?? this.runningTime("dts"));
    return this.captured;
  };

  readonly age = (): number => bootTime() - (performance.now() - this.now) - this.captureTime();

  readonly fallbackTime = (): number | undefined => {
    if (this.clock.isPlausible(this.runningTime("pts"))) return undefined;
    const decodingTime = this.runningTime("dts");
    return this.clock.isPlausible(decodingTime) ? decodingTime : this.now;
  };

  private runningTime(which: "pts" | "dts"): number | undefined {
    return this.sample?.runningTime(this.index, which);
  }
}
