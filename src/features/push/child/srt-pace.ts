/**
 * How fast an SRT push may send. SRT has no congestion control: it would overrun a narrow link, which then loses a part of
 * every frame. This has no I/O.
 */
import { RecentLeast } from "../../../media/rtp/link";

const QUEUE_MS = { calm: 30, standing: 80 };
/** A key frame makes a queue for a moment, also on a good link. */
const STANDING_MS = 300;
/** More than a radio loses is a link that is full and has no room for a queue. */
const MAX_LOSS = 0.3;
const MIN_LOST_PACKETS = 8;
/** Reports of loss come late and more than once, so they tell that a link is full, but not by how much. */
const CUT = { usual: 0.85, deepest: 0.6, overflow: 0.4 };
/** The round trip that SRT tells is a mean, which trails a growing queue. */
const TRAILING = 1.5;
/** It rises with care while it is near the pace that last filled the link. */
const RAISE_PER_SECOND = { careful: 1.12, bold: 1.4 };
const NEAR = { from: 0.8, to: 1.25 };
/** In kbit/s. Above the most, it does not hold packets back at all. */
const PACE = { least: 50, most: 100_000 };
const LEAST_NEW_SHARE = 0.25;
/** It rises only while it holds packets back. */
const USED_SHARE = 0.6;
/** Cuts that change nothing, with no more loss than this, have met a longer route. A full queue stays as long too. */
const RADIO_LOSS = 0.1;
const MAX_FUTILE_CUTS = 2;
const MAX_SAMPLES = 64;

/** All but the round trip count from the start. */
export interface SrtSample {
  at: number;
  bytes: number;
  resentBytes: number;
  /** Without resends. */
  packets: number;
  lostPackets: number;
  receipts: number;
  roundTripMs: number;
}

const rateBetween = (from: SrtSample, to: SrtSample): number => (8 * (to.bytes - from.bytes)) / (to.at - from.at);

function lossBetween(from: SrtSample, to: SrtSample): number {
  const lost = to.lostPackets - from.lostPackets;
  return lost > 0 ? lost / Math.max(lost, to.packets - from.packets) : 0;
}

function eachStep(samples: SrtSample[], measure: (from: SrtSample, to: SrtSample) => number): number[] {
  return samples.slice(1).map((sample, index) => measure(samples[index] as SrtSample, sample));
}

export class SrtPace {
  kilobits = Infinity;
  /** Of the latest packets, before any repair. */
  loss = 0;
  private readonly samples: SrtSample[] = [];
  private idleRoundTrip = new RecentLeast();
  private cutAt = -Infinity;
  private fullAt = 0;
  /** The cuts in a row that have left the round trip as it was, and the pace before them. */
  private futile: { cuts: number; roundTripMs: number; kilobits: number } | undefined;

  /** What is left of it for new packets, beside the resends. */
  get forNewPackets(): number {
    const [first, last] = [this.samples[0], this.samples.at(-1)];
    if (!first || !last || first === last) return this.kilobits;
    const resent = (8 * (last.resentBytes - first.resentBytes)) / (last.at - first.at);
    return Math.max(LEAST_NEW_SHARE * this.kilobits, this.kilobits - resent);
  }

  /** Call several times a second. */
  update(sample: SrtSample): void {
    const { samples, idleRoundTrip } = this;
    const { at, roundTripMs } = sample;
    const previous = samples.at(-1) ?? sample;
    // In a pause the round trip stays as it was, however the queue drains.
    if (sample.packets === previous.packets && sample.receipts === previous.receipts) samples.length = 0;
    idleRoundTrip.add(roundTripMs, at);
    while (samples.length >= MAX_SAMPLES || at - (samples[1]?.at ?? at) >= STANDING_MS) samples.shift();
    samples.push(sample);
    const first = samples[0] as SrtSample;
    const packets = sample.packets - first.packets;
    const lost = sample.lostPackets - first.lostPackets;
    this.loss = lossBetween(first, sample);
    if (first.at - TRAILING * roundTripMs < this.cutAt || at - first.at < STANDING_MS || packets === 0) return;

    const queueMs = roundTripMs - idleRoundTrip.value;
    if (queueMs < QUEUE_MS.standing) this.futile = undefined;
    const stands = samples.every((each) => each.roundTripMs - idleRoundTrip.value > QUEUE_MS.standing);
    const growthMs = roundTripMs - first.roundTripMs;
    // A fade is over within one step.
    const overflows = lost >= MIN_LOST_PACKETS && eachStep(samples, lossBetween).every((loss) => loss > MAX_LOSS);
    if (overflows || (stands && growthMs > -QUEUE_MS.calm)) {
      if (this.isLongerRoute(roundTripMs)) return;
      // The mean would count a pause between frames against the link.
      const sent = Math.min(this.kilobits, Math.max(...eachStep(samples, rateBetween)));
      const carriedShare = 1 - Math.max(this.loss, growthMs / (at - first.at));
      // Only a queue that its own slow rise has made shows what the link carries.
      this.fullAt = this.loss === 0 && sent > NEAR.from * this.kilobits ? sent * carriedShare : 0;
      const deepest = this.fullAt > 0 ? CUT.deepest : CUT.overflow;
      const factor = overflows ? CUT.overflow : Math.max(deepest, CUT.usual * carriedShare);
      this.kilobits = Math.max(PACE.least, sent * factor);
      this.cutAt = at;
    } else if (queueMs < QUEUE_MS.calm && rateBetween(previous, sample) > USED_SHARE * this.kilobits) {
      const isNear = this.kilobits > NEAR.from * this.fullAt && this.kilobits < NEAR.to * this.fullAt;
      this.kilobits *= RAISE_PER_SECOND[isNear ? "careful" : "bold"] ** ((at - previous.at) / 1000);
      if (this.kilobits > PACE.most) this.kilobits = Infinity;
    }
  }

  /** Call before each cut. A queue that sending less does not shorten is not ours, so the cuts are taken back. */
  private isLongerRoute(roundTripMs: number): boolean {
    const { futile, kilobits } = this;
    const isSame = futile && this.loss < RADIO_LOSS && Math.abs(roundTripMs - futile.roundTripMs) < QUEUE_MS.calm;
    this.futile = isSame ? { ...futile, cuts: futile.cuts + 1 } : { cuts: 0, roundTripMs, kilobits };
    if (this.futile.cuts < MAX_FUTILE_CUTS) return false;
    this.kilobits = this.futile.kilobits;
    this.idleRoundTrip = new RecentLeast();
    this.futile = undefined;
    return true;
  }
}
