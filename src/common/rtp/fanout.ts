import { TokenBucket } from "../base/token-bucket";
import type { TrackFormat } from "./caps";
import { Cursor, type Sink, type Source } from "./cursor";
import { KeyRequests } from "./key-requests";
import { type Part, Ring } from "./ring";

/** Large frames leave at 100 Mbit/s, in bytes a millisecond, unless the track needs more. */
const MIN_PACE_BYTES_PER_MS = 12_500;
const PACE_HEADROOM = 3;
/** What all replays together may send ahead of real time: 160 Mbit/s. */
export const REPLAY_BYTES_PER_MS = 20_000;
/** Milliseconds over which the track's rate is averaged. */
const RATE_WINDOW_MS = 250;

export function replayBudget(): TokenBucket {
  return new TokenBucket(10 * REPLAY_BYTES_PER_MS);
}

/** One track on its way to its viewers: the ring, and a cursor for each of them. */
export class Fanout implements Source {
  readonly ring: Ring;
  readonly keyRequests: KeyRequests;
  /** Known from the first packet on. */
  format: TrackFormat | undefined;
  paceRate = MIN_PACE_BYTES_PER_MS;
  private readonly cursors = new Set<Cursor>();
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

  open(sink: Sink): Cursor {
    const cursor = new Cursor(this, sink);
    this.cursors.add(cursor);
    return cursor;
  }

  close(cursor: Cursor): void {
    cursor.pause();
    this.cursors.delete(cursor);
  }

  push(part: Part): void {
    this.ring.push(part);
    if (part.key) this.keyRequests.sawKeyFrame(part.arrival);
    const fading = Math.exp(Math.min(0, this.lastArrival - part.arrival) / RATE_WINDOW_MS);
    this.recentBytes = this.recentBytes * fading + part.data.length;
    this.lastArrival = part.arrival;
    this.paceRate = Math.max(MIN_PACE_BYTES_PER_MS, (PACE_HEADROOM * this.recentBytes) / RATE_WINDOW_MS);
  }

  /** Lets every cursor send. Returns when to call again, if before the next part. */
  pump(now: number): number {
    let wake = Infinity;
    let needed = Infinity;
    for (const cursor of this.cursors) {
      wake = Math.min(wake, cursor.advance(now));
      needed = Math.min(needed, cursor.needs);
    }
    this.ring.trim(needed);
    return Math.min(wake, this.keyRequests.tick(now));
  }

  drawReplayBudget(bytes: number, now: number): number {
    const readyAt = this.budget.readyAt(bytes, REPLAY_BYTES_PER_MS, now);
    if (readyAt <= now) this.budget.pay(bytes);
    return readyAt;
  }
}
