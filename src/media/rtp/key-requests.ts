/** However many viewers ask, the encoder is asked at most this often, in milliseconds. */
export const KEY_INTERVAL_MS = 1000;
/** An encoder without look-ahead answers within this time. */
export const KEY_WAIT_MS = 150;

/** Coalesces requests for a key frame, and learns whether the answer is worth waiting for. */
export class KeyRequests {
  private askedAt = -Infinity;
  private wanted = false;
  private answered = true;
  private prompt = true;

  constructor(private readonly ask: () => void) {}

  /** Returns the time until which a key frame can be hoped for. */
  request(now: number): number {
    if (!this.answered && now - this.askedAt > KEY_WAIT_MS) this.prompt = false;
    this.wanted ||= now - this.askedAt > KEY_WAIT_MS || this.answered;
    this.tick(now);
    return this.prompt ? this.askedAt + KEY_WAIT_MS : now;
  }

  sawKeyFrame(now: number): void {
    if (!this.answered) this.prompt = now - this.askedAt <= KEY_WAIT_MS;
    this.answered = true;
    this.wanted = false;
  }

  /** Sends a request that had to wait its turn. Returns when to call again. */
  tick(now: number): number {
    if (!this.wanted) return Infinity;
    if (now < this.askedAt + KEY_INTERVAL_MS) return this.askedAt + KEY_INTERVAL_MS;
    this.askedAt = now;
    this.wanted = false;
    this.answered = false;
    this.ask();
    return Infinity;
  }
}
