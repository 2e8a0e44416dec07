import { DELIVERED_SHARE, type LinkReport } from "../../media/rtp/link";

/** The time that an encoder takes to follow a cut. */
const SETTLE_MS = 750;
/** After a cut, the rate holds this long before it is raised. */
const HOLD_MS = 4000;
/** A raise needs a clean report this recent. Receivers report about every 5 s, browsers every second. */
const MAX_REPORT_AGE_MS = 8000;
const RAISE_PER_SECOND = 1.08;
const CUT_FACTOR = { least: 0.4, most: 0.9, blind: 0.7 };

/** Chooses a bitrate that the worst of the viewers' links carries. It cuts at once, and climbs back in small steps. */
export class AdaptiveRate {
  private changedAt = -Infinity;
  private strainedAt = -Infinity;
  private reportedAt = -Infinity;
  private readonly congested: LinkReport[] = [];

  /** All rates are in kbit/s. */
  constructor(private readonly range: { min: number; max: number }) {}

  report(link: LinkReport, now: number): void {
    this.reportedAt = now;
    if (link.state !== "clear") this.strainedAt = now;
    const showsLastCut = now - link.ageMs >= this.changedAt + SETTLE_MS;
    if (link.state === "congested" && showsLastCut) this.congested.push(link);
  }

  /** Call once a second. `preferred` is where it returns to when no viewer reports any more. */
  next(rate: number, preferred: number, now: number): number {
    const factors = this.congested.splice(0).map((link) => cutFactorFor(link, rate));
    let next = rate;
    if (factors.length > 0) {
      next = rate * Math.max(CUT_FACTOR.least, Math.min(...factors));
      this.changedAt = now;
    } else if (now - this.reportedAt > MAX_REPORT_AGE_MS) {
      next = Math.min(rate * RAISE_PER_SECOND + 1, preferred);
    } else if (now - this.strainedAt > HOLD_MS && this.reportedAt > this.strainedAt) {
      next = rate * RAISE_PER_SECOND + 1;
    }
    return Math.round(Math.min(this.range.max, Math.max(this.range.min, next)));
  }
}

function cutFactorFor({ deliveredRate, loss }: LinkReport, rate: number): number {
  if (deliveredRate !== undefined) return Math.min(CUT_FACTOR.most, (DELIVERED_SHARE * deliveredRate) / rate);
  return loss > 0 ? CUT_FACTOR.most * (1 - loss) : CUT_FACTOR.blind;
}
