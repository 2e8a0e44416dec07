import { hasMarker, setTimestamp, timestampOf } from "./packet";

/**
 * A payloader gives every frame the same RTP timestamp when its input has no usable presentation time, as with a bare
 * H.264 file. This makes those timestamps advance.
 */
export class Restamper {
  private previous: { given: number; endedFrame: boolean } | undefined;
  private origin: { timestamp: number; time: number } | undefined;
  private timestamp = 0;

  constructor(
    private readonly clockRate: number,
    private readonly isVideo: boolean,
  ) {}

  /**
   * Edits the packet in place. `fallbackTime` is asked at the start of a frame whose timestamp has not moved. It gives
   * the best time that there is for it, in milliseconds, or nothing if its presentation time is sound.
   */
  apply(bytes: Uint8Array, at: number, fallbackTime: () => number | undefined): void {
    const { previous } = this;
    const given = timestampOf(bytes, at);
    if (!previous || (previous.given !== given && this.origin)) {
      const time = fallbackTime();
      this.origin = time === undefined ? undefined : { timestamp: given, time };
      this.timestamp = given;
    } else if (previous.given !== given) this.timestamp = given;
    else if (previous.endedFrame) this.advance(fallbackTime());
    if (this.timestamp !== given) setTimestamp(bytes, at, this.timestamp);
    const endedFrame = !this.isVideo || hasMarker(bytes, at);
    if (previous) {
      previous.given = given;
      previous.endedFrame = endedFrame;
    } else this.previous = { given, endedFrame };
  }

  private advance(time: number | undefined): void {
    if (time === undefined) return;
    this.origin ??= { timestamp: this.timestamp + 1, time };
    const ticks = Math.round(((time - this.origin.time) * this.clockRate) / 1000);
    const next = (this.origin.timestamp + ticks) >>> 0;
    // Frames that came together still need timestamps of their own.
    this.timestamp = ((next - this.timestamp) | 0) > 0 ? next : (this.timestamp + 1) >>> 0;
  }
}
