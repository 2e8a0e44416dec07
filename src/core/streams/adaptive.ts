import { DELIVERED_SHARE, type LinkReport } from "../../media/rtp/link";

/** The time that an encoder takes to follow a cut. */
const SETTLE_MS = 750;
/** After a cut, the rate holds this long before it is raised. */
const HOLD_MS = 4000;
/** A raise needs a clean report this recent. Receivers report about every 5 s, browsers every second. */
const MAX_REPORT_AGE_MS = 8000;
/** It climbs with care while it is near the rate at which a link was last full, or has no recent report. */
const RAISE_PER_SECOND = { careful: 1.08, bold: 1.16 };
const RECENT_MS = 1500;
const NEAR = { from: 0.7, to: 1.6 };
/** `least` is where only the loss is known, and `measured` where the rate that got through is. */
const CUT_FACTOR = { measured: 0.15, least: 0.4, most: 0.9, blind: 0.7 };
/** A cut leaves room for the queue to drain in this time, but no more than this share of the link. */
const DRAIN = { withinMs: 3000, mostShare: 0.4 };

/** Chooses a bitrate that the worst of the viewers' links carries. It cuts at once, and climbs back in small steps. */
export class AdaptiveRate {
  private changedAt = -Infinity;
  private strainedAt = -Infinity;
  private reportedAt = -Infinity;
  private fullAt = Infinity;
  private readonly congested: LinkReport[] = [];

  /** All rates are in kbit/s. */
  constructor(private readonly range: { min: number; max: number }) {}

  /** Returns whether a cut is due, which should not wait for the next second. */
  report(link: LinkReport, now: number): boolean {
    this.reportedAt = now;
    if (link.state !== "clear") this.strainedAt = now;
    const showsLastCut = now - link.ageMs >= this.changedAt + SETTLE_MS;
    if ((link.state === "congested" || link.isFilling) && showsLastCut) this.congested.push(link);
    return this.congested.length > 0;
  }

  /** Call once a second. `preferred` is where it returns to when no viewer reports any more. */
  next(rate: number, preferred: number, now: number): number {
    const congested = this.congested.splice(0);
    let next = rate;
    if (congested.length > 0) {
      next = rate * Math.min(...congested.map((link) => cutFactorFor(link, rate)));
      const carried = Math.min(rate, ...congested.map(({ deliveredRate, loss }) => deliveredRate ?? rate * (1 - loss)));
      // A cut that follows another is measured among the repairs of what that one came too late for.
      this.fullAt = now - this.changedAt < HOLD_MS ? Math.max(carried, Math.min(rate, this.fullAt)) : carried;
      this.changedAt = now;
    } else if (now - this.reportedAt > MAX_REPORT_AGE_MS) {
      next = Math.min(rate * RAISE_PER_SECOND.careful + 1, preferred);
    } else if (now - this.strainedAt > HOLD_MS && this.reportedAt > this.strainedAt) {
      const isNear = this.fullAt === Infinity || (rate > NEAR.from * this.fullAt && rate < NEAR.to * this.fullAt);
      next = rate * RAISE_PER_SECOND[isNear || now - this.reportedAt > RECENT_MS ? "careful" : "bold"] + 1;
    }
    return Math.round(Math.min(this.range.max, Math.max(this.range.min, next)));
  }
}

function cutFactorFor({ deliveredRate, loss, queueMs }: LinkReport, rate: number): number {
  if (deliveredRate === undefined)
    return loss > 0 ? Math.max(CUT_FACTOR.least, CUT_FACTOR.most * (1 - loss)) : CUT_FACTOR.blind;
  const share = Math.min(DELIVERED_SHARE, 1 - Math.min(DRAIN.mostShare, queueMs / DRAIN.withinMs));
  return Math.max(CUT_FACTOR.measured, Math.min(CUT_FACTOR.most, (share * deliveredRate) / rate));
}
