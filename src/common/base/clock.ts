/** Time as the policy sees it, in milliseconds. Tests bring their own. */
export interface Clock {
  /** Monotonic: setting the date ends no session. */
  now(): number;
  /** Since 1970. */
  wallTime(): number;
  /** Returns the function that cancels it. */
  after(delay: number, action: () => void): () => void;
}

/** setTimeout fires at once on anything longer. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  after(delay, action) {
    const timer = setTimeout(action, Math.min(MAX_TIMEOUT_MS, Math.max(0, Math.ceil(delay))));
    return () => clearTimeout(timer);
  },
};

/** A timer that can be set again, which replaces the earlier setting. */
export class Alarm {
  private cancel: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  get isSet(): boolean {
    return this.cancel !== undefined;
  }

  /** An infinite delay clears it. */
  set(delay: number, action: () => void): void {
    this.clear();
    if (delay === Infinity) return;
    this.cancel = this.clock.after(delay, () => {
      this.cancel = undefined;
      action();
    });
  }

  clear(): void {
    this.cancel?.();
    this.cancel = undefined;
  }
}

/** What `promise` gives, or nothing once the time is up. */
export function withTimeout<Result>(
  promise: Promise<Result>,
  timeoutMs: number,
  clock = systemClock,
): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(timeoutMs, () => resolve(undefined));
    promise.then(resolve, reject).finally(cancel);
  });
}
