import { bootTime, dateOffset } from "../libc/time";

/** Time as the policy sees it, in milliseconds. Tests bring their own. */
export interface Clock {
  /** Monotonic: setting the date ends no session. */
  now(): number;
  /** Since 1970. */
  wallTime(): number;
  /** Since the machine booted. All processes share it, and setting the date does not move it. */
  bootTime(): number;
  /** `wallTime` less `bootTime`. */
  dateOffset(): number;
  /** Returns the function that cancels it. */
  after(delay: number, action: () => void): () => void;
}

/** A change of `dateOffset` by less than this is the error of reading two clocks, and no setting of the date. */
export const MIN_CLOCK_STEP_MS = 10;
/** setTimeout fires at once on anything longer. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
const HEARTBEAT_MS = 500;

/**
 * It leaves out the time for which this process did not run, as under SIGSTOP or on an overloaded board. A deadline
 * would otherwise blame a worker or viewer whose messages are waiting to be read.
 */
class SystemClock implements Clock {
  private lastReading = 0;
  private pausedMs = 0;
  private timers = 0;
  /** Runs only while a timer is set, so that an idle process stays asleep. */
  private heartbeat: Timer | undefined;

  readonly wallTime = (): number => Date.now();
  readonly bootTime = bootTime;
  readonly dateOffset = dateOffset;

  readonly now = (): number => {
    const reading = performance.now();
    const gap = reading - this.lastReading;
    if (this.heartbeat && gap > 2 * HEARTBEAT_MS) this.pausedMs += gap - HEARTBEAT_MS;
    this.lastReading = reading;
    return reading - this.pausedMs;
  };

  after(delay: number, action: () => void): () => void {
    const due = this.now() + delay;
    let timer: Timer | undefined;
    const cancel = (): void => {
      if (timer) this.timers--;
      clearTimeout(timer);
      timer = undefined;
    };
    const wait = (left: number): void => {
      timer = setTimeout(expire, Math.min(MAX_TIMEOUT_MS, Math.max(0, Math.ceil(left))));
    };
    const expire = (): void => {
      const left = due - this.now();
      if (left > 2) wait(left);
      else {
        cancel();
        action();
      }
    };
    this.timers++;
    this.heartbeat ??= setInterval(() => this.beat(), HEARTBEAT_MS).unref();
    wait(delay);
    return cancel;
  }

  private beat(): void {
    this.now();
    if (this.timers > 0) return;
    clearInterval(this.heartbeat);
    this.heartbeat = undefined;
  }
}

export const systemClock: Clock = new SystemClock();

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
