/** Below this loss a link is clean; above the next it is congested. In between, the rate holds. */
const CLEAN_LOSS = 0.02;
const CONGESTED_LOSS = 0.05;
/** The time for a change to show in the reports, before the next is made. */
const SETTLE_MS = 1500;
/** After a cut, the rate holds this long before it is raised. */
const HOLD_MS = 4000;
/** A raise needs a clean report this recent. Receivers report about every 5 s, browsers every second. */
const MAX_REPORT_AGE_MS = 8000;
const RAISE_PER_SECOND = 1.08;
const MIN_CUT_FACTOR = 0.4;

/** Chooses a bitrate from the loss that viewers report. It cuts by the loss, and climbs back in small steps. */
export class AdaptiveRate {
  private changedAt = -Infinity;
  private lossyAt = -Infinity;
  private reportedAt = -Infinity;
  private worstLoss = 0;

  /** All rates are in kbit/s. */
  constructor(private readonly range: { min: number; max: number }) {}

  report(loss: number, now: number): void {
    this.reportedAt = now;
    if (loss > CLEAN_LOSS) this.lossyAt = now;
    if (now - this.changedAt >= SETTLE_MS || loss <= CLEAN_LOSS) this.worstLoss = Math.max(this.worstLoss, loss);
  }

  /** Call once a second. `preferred` is where it returns to when no viewer reports any more. */
  next(rate: number, preferred: number, now: number): number {
    const loss = this.worstLoss;
    this.worstLoss = 0;
    let next = rate;
    if (loss > CONGESTED_LOSS) {
      next = rate * Math.max(MIN_CUT_FACTOR, 0.9 * (1 - loss));
      this.changedAt = now;
    } else if (now - this.reportedAt > MAX_REPORT_AGE_MS) {
      next = Math.min(rate * RAISE_PER_SECOND + 1, preferred);
    } else if (now - this.lossyAt > HOLD_MS && this.reportedAt > this.lossyAt) {
      next = rate * RAISE_PER_SECOND + 1;
    }
    return Math.round(Math.min(this.range.max, Math.max(this.range.min, next)));
  }
}
