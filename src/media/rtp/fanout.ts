import { UserError } from "../../platform/base/errors";
import { LATE_MS, sendingLoad } from "../../platform/base/load";
import { logBug } from "../../platform/base/log";
import { TokenBucket } from "../../platform/base/token-bucket";
import type { TrackFormat } from "./caps";
import {
  ConsumerCore,
  type ConsumerListener,
  type ConsumerSettings,
  type ConsumerSource,
  type Transport,
} from "./consumer";
import { KeyRequests } from "./key-requests";
import type { LastPacket } from "./numbering";
import { type Part, Ring } from "./ring";

/** Large frames leave at 100 Mbit/s, in bytes a millisecond, unless the track needs more. */
const MIN_PACE_BYTES_PER_MS = 12_500;
const PACE_HEADROOM = 3;
/** What all replays together may send ahead of real time: 160 Mbit/s. */
export const REPLAY_BYTES_PER_MS = 20_000;
/**
 * A replay costs more than a live viewer, and the more share the budget, the longer each lasts. So beyond this many of
 * one track, a joiner waits for a place or for the next key frame.
 */
const MAX_REPLAYS = 64;
/** Milliseconds over which the track's rate is averaged. */
const RATE_WINDOW_MS = 250;
/** A round that serves fewer of the consumers says nothing of what they cost. */
const MIN_SERVED_SHARE = 0.25;

export function replayBudget(): TokenBucket {
  return new TokenBucket(10 * REPLAY_BYTES_PER_MS);
}

/** One track on its way to its viewers: the ring, and a consumer for each of them. */
export class Fanout implements ConsumerSource {
  readonly ring: Ring;
  readonly keyRequests: KeyRequests;
  /** Known from the first packet on. */
  format: TrackFormat | undefined;
  inherited: LastPacket | undefined;
  paceRate = MIN_PACE_BYTES_PER_MS;
  /** Feeds, which read the ring themselves. It keeps what they need. */
  readonly feedReaders = new Set<{ readonly needs: number }>();
  readonly consumers = new Set<ConsumerCore>();
  /** Counted when first needed in a round. */
  private replays: number | undefined;
  private recentBytes = 0;
  private lastArrival = -Infinity;

  constructor(
    private readonly budget: TokenBucket,
    askForKeyFrame: () => void,
    onEvict?: (part: Part) => void,
  ) {
    this.ring = new Ring(onEvict);
    this.keyRequests = new KeyRequests(askForKeyFrame);
  }

  open(settings: ConsumerSettings, transport: Transport, listener: ConsumerListener): ConsumerCore {
    return new ConsumerCore(this, settings, transport, listener);
  }

  push(part: Part): void {
    this.ring.push(part);
    if (part.key) this.keyRequests.sawKeyFrame(part.arrival);
    const fading = Math.exp(Math.min(0, this.lastArrival - part.arrival) / RATE_WINDOW_MS);
    this.recentBytes = this.recentBytes * fading + part.data.length;
    this.lastArrival = part.arrival;
    this.paceRate = Math.max(MIN_PACE_BYTES_PER_MS, (PACE_HEADROOM * this.recentBytes) / RATE_WINDOW_MS);
  }

  /** Lets every consumer send. Returns when to call again, if before the next part. */
  pump(now: number): number {
    let wake = Infinity;
    let needed = Infinity;
    const isMeasured = this.consumers.size > 1;
    this.replays = undefined;
    let bytes = 0;
    let served = 0;
    let late = 0;
    let skipping = 0;
    if (isMeasured) sendingLoad.begin();
    for (const consumer of this.consumers) {
      try {
        const before = consumer.sentBytes;
        wake = Math.min(wake, consumer.advance(this, now));
        bytes += consumer.sentBytes - before;
        if (consumer.sentBytes > before) served++;
        if (isMeasured && consumer.cursor.lagAt(now) > LATE_MS) late++;
        if (consumer.cursor.isSkipping) skipping++;
        needed = Math.min(needed, consumer.needs(this, now));
      } catch (error) {
        this.fail(consumer, error);
      }
    }
    if (isMeasured) {
      const { size } = this.consumers;
      // Each replay has a beat of its own. Those rounds look at every consumer to serve a few, and end with the replays.
      sendingLoad.end(served >= MIN_SERVED_SHARE * size ? bytes : undefined, late > served / 2, skipping > size / 2);
    }
    if (this.feedReaders.size > 0) for (const { needs } of this.feedReaders) needed = Math.min(needed, needs);
    this.ring.trim(needed);
    return Math.min(wake, this.keyRequests.tick(now));
  }

  /** A consumer that throws fails alone. */
  fail(consumer: ConsumerCore, error: unknown): void {
    consumer.close();
    try {
      if (!(error instanceof UserError)) logBug(error);
      consumer.listener.failed(error instanceof UserError ? error.message : "a bug in sending to it");
    } catch (further) {
      logBug(further);
    }
  }

  takeReplayPlace(): boolean {
    this.replays ??= this.consumers.values().reduce((count, { cursor }) => count + Number(cursor.isReplaying), 0);
    if (this.replays >= MAX_REPLAYS) return false;
    this.replays++;
    return true;
  }

  drawReplayBudget(bytes: number, now: number): number {
    const readyAt = this.budget.readyAt(bytes, REPLAY_BYTES_PER_MS, now);
    if (readyAt <= now) this.budget.pay(bytes);
    return readyAt;
  }
}
