/** Judges one viewer's link by how long its packets wait on the way, and by the loss that resending leaves. */

/** `strained` is a reason to send no more than now, and `congested` to send less. */
export type LinkState = "clear" | "strained" | "congested";

export interface LinkReport {
  state: LinkState;
  /** How long ago the packets were sent that this is about. What was changed since then has not shown yet. */
  ageMs: number;
  /** How much longer they took than on the idle link. */
  queueMs: number;
  /** After repair, from 0 to 1. */
  loss: number;
  /** What got through meanwhile, in kbit/s, where that is known. */
  deliveredRate?: number;
  /** A queue stands and grows, so more is sent than the link carries. */
  isFilling?: boolean;
  /** The viewer may have stopped reading, or gone. Sending less would then not help it. */
  mayHaveStopped?: boolean;
}

/** What is sent after congestion has to fit in this share of `deliveredRate`, so that the queue drains. */
export const DELIVERED_SHARE = 0.85;

const SEVERITY: Record<LinkState, number> = { clear: 0, strained: 1, congested: 2 };
const LOSS = { strained: 0.02, congested: 0.05 };
/** Of a queue that has stood for STANDING_MS. A key frame makes a longer one for a moment, also on a good link. */
const QUEUE_MS = { strained: 60, congested: 200 };
const STANDING_MS = 400;
/** Samples further apart than this say nothing of the time between them. */
const MAX_READING_GAP_MS = 2000;
/** One reading of a growing queue this long is enough. */
const EVIDENT_QUEUE_MS = 600;
/** A queue that shrinks faster than this, in milliseconds a millisecond, needs no help. */
const DRAINING = 0.05;
const BASE_WINDOW_MS = 30_000;
/** A round trip by a geostationary satellite. More is a queue, even if it has been there from the start. */
const MAX_BASE_MS = 700;
const MAX_READINGS = 64;

/** Loss with no queue is as likely a radio's as that of a full link. */
export function showsQueue({ queueMs }: LinkReport): boolean {
  return queueMs > QUEUE_MS.strained;
}

interface QueueReading {
  at: number;
  queueMs: number;
  bytes: number;
  missedBytes: number;
}

type Verdict = Omit<LinkReport, "ageMs"> & { sentAt: number };

/** The least value of the last one or two windows, so that it follows a change of route. */
export class RecentLeast {
  private since = -Infinity;
  private current = Infinity;
  private previous = Infinity;

  get value(): number {
    return Math.min(this.current, this.previous);
  }

  add(value: number, now: number): void {
    if (now - this.since > BASE_WINDOW_MS) {
      this.since = now;
      this.previous = this.current;
      this.current = Infinity;
    }
    this.current = Math.min(this.current, value);
  }
}

export class Link {
  /** The latest verdict on the queue. */
  state: LinkState = "clear";
  private readonly readings: QueueReading[] = [];
  private readonly leastRoundTrip = new RecentLeast();
  private readonly leastDelay = new RecentLeast();
  private delayMs = 0;
  private loss = 0;
  private missedBytes = 0;
  /** The worst since the last `take`. */
  private verdict: Verdict | undefined;
  private taken: LinkState = "clear";

  /** Whether it has got worse than was last reported, which should not wait for the next report. */
  get hasWorsened(): boolean {
    return SEVERITY[this.verdict?.state ?? "clear"] > SEVERITY[this.taken];
  }

  get idleRoundTripMs(): number | undefined {
    return this.leastRoundTrip.value < Infinity ? this.leastRoundTrip.value : undefined;
  }

  /** A queue that has lasted, which a resend has to cross too. */
  get standingQueueMs(): number {
    return this.state === "clear" ? 0 : this.queueMs;
  }

  /** The least of these is the path's distance, and the rest is queue. */
  noteRoundTrip(roundTripMs: number, now: number): void {
    this.leastRoundTrip.add(roundTripMs, now);
  }

  /** `delayMs` is how long the oldest packet that has not arrived has been on its way, and `bytes` what has arrived. */
  noteDelay(delayMs: number, bytes: number, now: number): void {
    this.leastDelay.add(delayMs, now);
    // After a pause little is on its way, so delays alone may show the path as shorter than it is.
    const base = this.idleRoundTripMs ?? this.leastDelay.value;
    const queueMs = Math.max(0, delayMs - Math.min(MAX_BASE_MS, base));
    const { readings } = this;
    const previous = readings.at(-1);
    while (readings.length >= MAX_READINGS || now - (readings[1]?.at ?? now) >= STANDING_MS) readings.shift();
    readings.push({ at: now, queueMs, bytes, missedBytes: this.missedBytes });
    this.delayMs = delayMs;

    const earlier = readings[0] as QueueReading;
    const span = now - earlier.at;
    const isCovered = span >= STANDING_MS && span <= MAX_READING_GAP_MS;
    const least = Math.min(...readings.map((reading) => reading.queueMs));
    const isAlone = now - (previous?.at ?? now) > MAX_READING_GAP_MS;
    const standing = isAlone ? queueMs / 2 : least;
    const isDraining = queueMs < earlier.queueMs - DRAINING * Math.min(span, MAX_READING_GAP_MS);
    const isEvident = queueMs > EVIDENT_QUEUE_MS && queueMs > (previous?.queueMs ?? 0);
    if (!isDraining && (standing > QUEUE_MS.congested || isEvident)) this.state = "congested";
    else this.state = standing > QUEUE_MS.strained ? "strained" : "clear";

    // Only while there was a queue all the time has the link carried all that it can.
    const wasBusy = isCovered && least > QUEUE_MS.strained;
    const passed = Math.max(0, bytes - earlier.bytes);
    const arrived = Math.max(0, Math.min(passed * (1 - this.loss), passed - (this.missedBytes - earlier.missedBytes)));
    const deliveredRate = wasBusy ? (8 * arrived) / span : undefined;
    const isFilling = wasBusy && queueMs > earlier.queueMs + DRAINING * span;
    const sentAt = now - delayMs - (isCovered ? Math.max(0, span - (queueMs - earlier.queueMs)) : 0);
    this.noteVerdict({ state: this.state, sentAt, queueMs, loss: this.loss, deliveredRate, isFilling });
  }

  /** The viewer has asked for a packet of this size. That tells of a queue that overflows long before its loss does. */
  noteMissed(bytes: number): void {
    this.missedBytes += bytes;
  }

  /** Of the packets that arrived, or should have, in the last `spanMs`. */
  noteLoss(loss: number, spanMs: number, now: number): void {
    this.loss = loss;
    const state = loss > LOSS.congested ? "congested" : loss > LOSS.strained ? "strained" : "clear";
    this.noteVerdict({ state, sentAt: now - spanMs / 2 - this.delayMs, queueMs: this.queueMs, loss });
  }

  /** The way out has had no room for this long, so frames are skipped. */
  noteSkip(lagMs: number, now: number): void {
    this.state = "congested";
    this.noteVerdict({
      state: "congested",
      sentAt: now - lagMs,
      queueMs: Math.max(lagMs, this.queueMs),
      loss: this.loss,
    });
  }

  /** Nothing if nothing new is known of the link. */
  take(now: number): LinkReport | undefined {
    if (!this.verdict) return undefined;
    const { sentAt, ...verdict } = this.verdict;
    this.verdict = undefined;
    this.taken = verdict.state;
    return { ...verdict, ageMs: now - sentAt };
  }

  private get queueMs(): number {
    return this.readings.at(-1)?.queueMs ?? 0;
  }

  private noteVerdict(verdict: Verdict): void {
    const known = this.verdict;
    if (known && SEVERITY[verdict.state] < SEVERITY[known.state]) return;
    const deliveredRate = verdict.deliveredRate ?? known?.deliveredRate;
    const isFilling = verdict.isFilling ?? known?.isFilling;
    this.verdict = { ...verdict, deliveredRate, isFilling, loss: Math.max(verdict.loss, known?.loss ?? 0) };
  }
}
