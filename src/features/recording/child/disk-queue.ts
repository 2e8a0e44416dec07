import { Lock } from "../../../platform/base/lock";

/**
 * All that one stream's recording asks of its disk, in order and on other threads. A frozen disk thus holds up one thread
 * for each recording on it, and never the loop.
 */
export class DiskQueue {
  private readonly lock = new Lock();
  private stopped: { error?: unknown } | undefined;

  constructor(private readonly inBackground: (work: Promise<unknown>) => void) {}

  get isIdle(): boolean {
    return this.lock.isFree;
  }

  /** After a failure, no further work is done. */
  add(work: () => Promise<void> | void): void {
    const attempt = async (): Promise<void> => {
      try {
        if (!this.stopped) await work();
      } catch (error) {
        this.stopped ??= { error };
      }
    };
    this.inBackground(this.lock.hold(attempt));
  }

  /** Throws the first failure. */
  check(): void {
    if (this.stopped) throw this.stopped.error;
  }

  /** Drops the work that has not begun, and resolves once the rest is over. */
  stop(): Promise<void> {
    this.stopped ??= {};
    return this.lock.hold(async () => undefined);
  }
}
