import { ticksBetween } from "./packet";

/** A B-frame steps back from 4 ms to 1 s. Less is a camera's jitter, and more is a jump in the source. */
const MIN_STEP_TICKS = 360;
const MAX_STEP_TICKS = 90_000;

/** Notices B-frames: video frames that are sent before others which are shown earlier. */
export class ReorderDetector {
  reordered = false;
  private previous: number | undefined;

  /** Takes the RTP timestamps in the order in which they are sent. */
  add(timestamp: number): void {
    const stepBack = ticksBetween(this.previous ?? timestamp, timestamp);
    this.reordered ||= stepBack > MIN_STEP_TICKS && stepBack < MAX_STEP_TICKS;
    this.previous = timestamp;
  }
}
