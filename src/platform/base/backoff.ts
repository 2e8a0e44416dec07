/** The waits between tries at something that keeps failing, in milliseconds. The last one repeats. */
export class Backoff {
  private failures = 0;

  constructor(private readonly waitsMs: readonly number[]) {}

  /** Counts a failure, and gives the wait before the next try. */
  next(): number {
    return this.waitsMs[Math.min(this.failures++, this.waitsMs.length - 1)] as number;
  }

  /** The next failure counts as a first one. */
  reset(): void {
    this.failures = 0;
  }
}
