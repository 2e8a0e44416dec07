/** How long a browser holds each frame back, so that a resent packet still comes in time. It has no I/O. */

/** A loss shows when the next packet comes, which may be with the next frame. */
const DETECTION_MS = 40;
/** Longer than this, the packets are not kept. */
const MAX_DELAY_MS = 1000;
/** One loss by itself is no lossy link. A second within this time is. */
const LOSSY_WITHIN_MS = 5000;
/** How long the link has to need no repair before the delay falls. That doubles each time that it fell too soon. */
const HOLD_MS = { least: 10_000, most: 80_000 };
/** A fall skips as much of the picture's time, so it goes in steps of about a frame. */
const FALL_MS_PER_S = 40;
/** The round trip is measured no better than this. */
const TOLERANCE = 0.15;

/** One repair, and on a long link enough of a second one that the rest is no visible freeze. */
function delayFor(roundTripMs: number): number {
  return Math.min(MAX_DELAY_MS, roundTripMs + Math.max(DETECTION_MS, roundTripMs / 2));
}

export class PlayoutDelay {
  delayMs = 0;
  private holdMs = HOLD_MS.least;
  private resent = 0;
  private repairedAt = -Infinity;
  private lossyAt = -Infinity;
  private updatedAt = -Infinity;

  /** Call about once a second, with all the packets that have been resent. Returns whether the delay has changed. */
  update(resent: number, roundTripMs: number, now: number): boolean {
    if (resent > this.resent) {
      const calmMs = now - this.lossyAt;
      if (now - this.repairedAt < LOSSY_WITHIN_MS || calmMs <= this.holdMs) {
        if (calmMs > this.holdMs)
          this.holdMs = calmMs < 2 * HOLD_MS.most ? Math.min(HOLD_MS.most, 2 * this.holdMs) : HOLD_MS.least;
        this.lossyAt = now;
      }
      this.repairedAt = now;
    }
    const wanted = now - this.lossyAt > this.holdMs ? 0 : delayFor(roundTripMs);
    const fallen = this.delayMs - (FALL_MS_PER_S * (now - this.updatedAt)) / 1000;
    const isOff = Math.abs(wanted - this.delayMs) > TOLERANCE * wanted;
    if (isOff) this.delayMs = Math.max(wanted, fallen);
    this.resent = resent;
    this.updatedAt = now;
    return isOff;
  }
}
