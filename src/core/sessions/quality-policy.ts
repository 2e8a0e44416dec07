/** When one viewer goes to a smaller or a larger rendition. It has no I/O. Rates are in kbit/s. */
import { DELIVERED_SHARE, type LinkReport } from "../../media/rtp/link";

/** A larger one is taken once the link has carried this much more than it needs. */
const HEADROOM = 1.15;
/** Each step of a probe tries this much more: little near what the link last carried, and more well beyond that. */
const STEP = { near: 1.3, beyond: 1.6 };
const MIN_STEP_MS = 900;
const MIN_PROBE_RATE = 100;
/** A probe that hears nothing for this long has failed. Some players report only every 5 s, give or take half. */
const MAX_SILENCE_MS = 8000;
/** How long the link has to be clear before a probe: at first, after probes that failed, and at the very most. */
const HOLD_MS = { first: 5000, usual: 30_000, most: 300_000 };
/** The queues that probes make take up one part in this many of the viewer's time. */
const HOLD_PER_QUEUE = 50;
/** Going down within this time of going up shows that the probe was wrong. */
const TRIAL_MS = 30_000;
/** A queue that is left after going down has to shrink to this share in each such time, and may swing by this much. */
const DRAINED_SHARE = 0.9;
const DRAIN_CHECK_MS = 3000;
const KEY_FRAME_QUEUE_MS = 250;

/** The rates of the renditions, from the largest down, and which of them the viewer has. */
export interface Ladder {
  rates: number[];
  current: number;
}

export class QualityPolicy {
  /** Links are judged by what was sent after this. */
  private changedAt = -Infinity;
  private troubledAt: number;
  private raisedAt = -Infinity;
  private holdMs = HOLD_MS.first;
  /** What the link carried when it was last too small. */
  private capacity: number | undefined;
  /** The queue that a larger rendition has left behind, as it was last seen. */
  private backlog: { queueMs?: number; since: number } | undefined;
  private probe: { rate: number; since: number; heardAt: number } | undefined;

  constructor(now: number) {
    this.troubledAt = now;
  }

  /** While the link is being tried: the rate that media and padding should come to together. */
  probeRate(now: number): number | undefined {
    if (this.probe && now - this.probe.heardAt > MAX_SILENCE_MS) this.abandonProbe(0, now);
    return this.probe?.rate;
  }

  /** Call when a change of rendition has been made, or has failed. */
  noteChange(now: number): void {
    this.changedAt = this.troubledAt = now;
    this.probe = undefined;
  }

  /** `sentRate` is what the viewer is being sent. Returns the place on the ladder to go to, if that is another. */
  judge(link: LinkReport, { rates, current }: Ladder, sentRate: number, now: number): number | undefined {
    const sentAt = now - link.ageMs;
    if (link.state !== "clear") this.troubledAt = now;
    if (this.probe && link.state !== "clear") {
      this.capacity = this.probe.rate / STEP.near;
      this.abandonProbe(link.queueMs, now);
      return undefined;
    }
    if (link.state === "clear") this.backlog = undefined;
    if (link.state === "congested") {
      return sentAt < this.changedAt || this.isDraining(link, now) ? undefined : this.lower(link, rates, current, now);
    }
    const wanted = rates[current - 1];
    if (wanted === undefined) this.probe = undefined;
    if (wanted === undefined || now - this.troubledAt < this.holdMs) return undefined;

    const { probe } = this;
    if (probe) probe.heardAt = now;
    if (probe && (sentAt < probe.since || now - probe.since < MIN_STEP_MS)) return undefined;
    const proven = Math.max(sentRate, probe?.rate ?? 0);
    if (proven >= HEADROOM * wanted) {
      this.raisedAt = now;
      this.probe = undefined;
      return current - 1;
    }
    const known = this.capacity ?? 0;
    const step = known > 0 && proven > STEP.near * known ? STEP.beyond : STEP.near;
    const rate = Math.min(HEADROOM * wanted, Math.max(MIN_PROBE_RATE, step * proven, known / STEP.near));
    this.probe = { rate, since: now, heardAt: now };
    return undefined;
  }

  /** Each key frame makes a queue that drains look for a moment as if it did not. */
  private isDraining({ queueMs, loss }: LinkReport, now: number): boolean {
    const { backlog } = this;
    if (!backlog || loss > 0) return false;
    const isDue = now - backlog.since >= DRAIN_CHECK_MS;
    if (queueMs > (backlog.queueMs ?? Infinity) + KEY_FRAME_QUEUE_MS) return false;
    if (isDue && backlog.queueMs !== undefined && queueMs > DRAINED_SHARE * backlog.queueMs) return false;
    if (isDue || backlog.queueMs === undefined) this.backlog = { queueMs, since: now };
    return true;
  }

  private lower({ deliveredRate }: LinkReport, rates: number[], current: number, now: number): number | undefined {
    if (current === rates.length - 1) return undefined;
    const wasTooSoon = now - this.raisedAt < TRIAL_MS;
    this.holdMs = wasTooSoon ? Math.min(HOLD_MS.most, Math.max(HOLD_MS.usual, 2 * this.holdMs)) : HOLD_MS.first;
    this.capacity = deliveredRate || undefined;
    this.backlog = { since: now };
    const fitting = rates.findIndex(
      (rate, at) => at > current && rate <= DELIVERED_SHARE * (deliveredRate ?? Infinity),
    );
    return fitting >= 0 ? fitting : rates.length - 1;
  }

  private abandonProbe(queueMs: number, now: number): void {
    const doubled = Math.min(HOLD_MS.usual, 2 * this.holdMs);
    this.holdMs = Math.min(HOLD_MS.most, Math.max(doubled, HOLD_PER_QUEUE * queueMs));
    this.noteChange(now);
  }
}
