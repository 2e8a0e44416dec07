/** A token bucket. Rates are per millisecond. */
export class TokenBucket {
  private tokens: number;
  private filledAt = 0;

  constructor(private readonly capacity: number) {
    this.tokens = capacity;
  }

  /** When `cost` can be paid: `now` or later. A cost above the capacity is payable from a full bucket. */
  readyAt(cost: number, rate: number, now: number): number {
    this.tokens = Math.min(this.capacity, this.tokens + Math.max(0, now - this.filledAt) * rate);
    this.filledAt = now;
    const missing = Math.min(cost, this.capacity) - this.tokens;
    return missing > 1e-6 ? now + missing / rate : now;
  }

  /** Pays `cost` if it can be paid now, and says whether it has. */
  take(cost: number, rate: number, now: number): boolean {
    const isPayable = this.readyAt(cost, rate, now) <= now;
    if (isPayable) this.pay(cost);
    return isPayable;
  }

  pay(cost: number): void {
    this.tokens -= cost;
  }
}
