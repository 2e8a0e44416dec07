import { type Clock, withTimeout } from "./clock";

const MAX_WAITING = 16;

/** A bound on how many do a thing at once. */
export class Turns {
  private running = 0;
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly maxAtOnce: number,
    private readonly clock: Clock,
  ) {}

  /** False if none has come in time. */
  async take(timeoutMs: number): Promise<boolean> {
    if (this.running < this.maxAtOnce) return ++this.running > 0;
    if (this.waiting.size >= MAX_WAITING) return false;
    const { promise, resolve } = Promise.withResolvers<void>();
    this.waiting.add(resolve);
    await withTimeout(promise, timeoutMs, this.clock);
    return !this.waiting.delete(resolve);
  }

  giveBack(): void {
    const [next] = this.waiting;
    if (next && this.waiting.delete(next)) next();
    else this.running--;
  }
}
