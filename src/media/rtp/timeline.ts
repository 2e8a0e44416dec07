import { ticksBetween } from "./packet";

/** A frame further than this from where its capture time puts it is put there at once. */
const MAX_ERROR_MS = 100;
/** Otherwise this share of the time since the last frame is made up. Capture times of a relay have its network's jitter. */
const SLEW = 0.01;
/** A step back that is longer than this, as when the date is set, is followed. A shorter one is waited out. */
const MAX_WAIT_MS = 1000;

/** A time since 1970 as an RTP timestamp. */
export function captureTicks(captureTime: number, clockRate: number): number {
  return Math.round(((captureTime % 2 ** 32) * clockRate) / 1000) % 2 ** 32;
}

/**
 * Moves a track's timestamps so that they tell the time of capture. Frames of different renditions, streams and workers
 * then share one clock, which lets a viewer change between them, and pair the two eyes of a stereo rig.
 */
export class CaptureTimeline {
  private last: { given: number; shift: number } | undefined;
  private isAnchored = false;

  /** The next frame is of another track. */
  startOver(): void {
    this.isAnchored = false;
  }

  /** What to add to the timestamp of this frame. */
  shiftFor(given: number, captureTime: number, clockRate: number): number {
    const { last } = this;
    if (last?.given === given && this.isAnchored) return last.shift;
    const ticksPerMs = clockRate / 1000;
    let shift = ticksBetween(captureTicks(captureTime, clockRate), given);
    const error = last ? ticksBetween(shift, last.shift) : 0;
    if (last && this.isAnchored && Math.abs(error) <= MAX_ERROR_MS * ticksPerMs) {
      const most = Math.floor(SLEW * Math.abs(ticksBetween(given, last.given)));
      shift = last.shift + Math.max(-most, Math.min(most, error));
    } else if (last) {
      const step = ticksBetween(given + shift, last.given + last.shift);
      if (step <= 0 && step > -MAX_WAIT_MS * ticksPerMs) shift += 1 - step;
    }
    this.last = { given, shift };
    this.isAnchored = true;
    return shift;
  }
}
