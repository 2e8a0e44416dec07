/** Tells when an autopilot's message held, by its `time_boot_ms`. It has no I/O, and times are milliseconds. */

/** The least delay of each second is kept for this many, which follows the drift of two crystals. */
const KEPT_SECONDS = 10;
/** A time that is further back than reordering explains is that of a new boot. */
const MAX_REORDERING_MS = 1000;

/** A serial line and a router delay messages unevenly. The least delayed one shows how the two clocks relate. */
export class AutopilotClock {
  private offsets: { second: number; least: number }[] = [];
  private readonly lastOf = new Map<string, number>();

  /** On the clock of `arrival`. A sender that leaves its time at one value, as simple ones do, gets its arrival. */
  timeOf(kind: string, timeBootMs: number, arrival: number): number {
    const last = this.lastOf.get(kind);
    if (timeBootMs < (last ?? 0) - MAX_REORDERING_MS) {
      this.offsets = [];
      this.lastOf.clear();
    }
    this.lastOf.set(kind, timeBootMs);
    if (timeBootMs === 0 || timeBootMs === last) return arrival;
    const [second, offset] = [Math.floor(arrival / 1000), arrival - timeBootMs];
    const current = this.offsets.at(-1);
    if (current?.second === second) current.least = Math.min(current.least, offset);
    else this.offsets = [...this.offsets.slice(1 - KEPT_SECONDS), { second, least: offset }];
    return timeBootMs + Math.min(...this.offsets.map(({ least }) => least));
  }
}
