import { durationText } from "../../api/wording";
import { Alarm, type Clock } from "../../platform/base/clock";
import { bootId } from "../../platform/base/device-id";
import { log } from "../../platform/base/log";
import type { Warnings } from "../../platform/base/warnings";
import { type BootClock, stepBetween } from "./storage/manifest";

const INTERVAL_MS = 1000;
/** Long enough for someone who looks at the status to see it. */
const WARNING_MS = 60_000;

/** Notices when the date is set, as by GPS or NTP on a board that has booted with a wrong one. */
export class DateWatch {
  private readonly boot = bootId();
  private known: BootClock;
  private readonly next: Alarm;
  private readonly warning: Alarm;

  constructor(
    private readonly clock: Clock,
    private readonly warnings: Warnings,
    private readonly onStep: () => void,
  ) {
    this.known = this.now;
    this.next = new Alarm(clock);
    this.warning = new Alarm(clock);
  }

  get now(): BootClock {
    return { boot: this.boot, booted_at: Math.round(this.clock.dateOffset()) };
  }

  /** Call once this boot has a recording. Until then nothing needs correcting, and the daemon may sleep. */
  start(): void {
    if (this.next.isSet) return;
    this.known = this.now;
    this.check();
  }

  close(): void {
    this.check();
    this.next.clear();
    this.warning.clear();
  }

  private check(): void {
    this.next.set(INTERVAL_MS, () => this.check());
    const { now } = this;
    const step = stepBetween(this.known, now);
    if (step === 0) return;
    this.known = now;
    const seconds = Math.abs(step) / 1000;
    const by = `${step > 0 ? "forward" : "back"} by ${seconds < 60 ? `${seconds} s` : durationText(seconds)}`;
    const message = `the date was set ${by}, and the times of this boot's recordings are corrected to it`;
    log.warning(message);
    this.warnings.set("date", message);
    this.warning.set(WARNING_MS, () => this.warnings.set("date", undefined));
    this.onStep();
  }
}
