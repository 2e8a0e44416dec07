import type { Clock } from "./clock";

/** Those who wait, each for a bounded time, for something to change. */
export class Waiters {
  private readonly waiting = new Set<() => void>();

  constructor(private readonly clock: Clock) {}

  /** Resolves at the next `wake`, or when the time is up. */
  next(timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.clock.after(timeoutMs, () => wake());
      const wake = (): void => {
        cancel();
        this.waiting.delete(wake);
        resolve();
      };
      this.waiting.add(wake);
    });
  }

  /** Resolves once `isOver` holds at a `wake`, or when the time is up. */
  async until(isOver: () => boolean, timeoutMs: number): Promise<void> {
    const deadline = this.clock.now() + timeoutMs;
    while (!isOver() && this.clock.now() < deadline) await this.next(deadline - this.clock.now());
  }

  wake(): void {
    for (const wake of this.waiting) wake();
  }
}
