import { Alarm, type Clock } from "../../platform/base/clock";

/** Lets the consumers of some rings in the daemon send, now and again whenever they are due. */
export class Pump {
  private readonly alarm: Alarm;
  private isRunning = false;

  constructor(
    private readonly clock: Clock,
    /** Returns when to call again. */
    private readonly send: (now: number) => number,
  ) {
    this.alarm = new Alarm(clock);
  }

  run(): void {
    // A transport may start, unblock or close a consumer while it sends.
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      const now = this.clock.now();
      this.alarm.set(this.send(now) - now, () => this.run());
    } finally {
      this.isRunning = false;
    }
  }

  stop(): void {
    this.alarm.clear();
  }
}
