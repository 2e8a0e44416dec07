/** Keeps playback just behind the end of what has arrived. It has no I/O. All times are in seconds. */

/** What should be left to play when the next fragment comes. It grows with each stall, and shrinks while there is none. */
const MARGIN = { least: 0.1, most: 1.5, perStall: 0.05, perWindow: 0.005 };
const WINDOW = 0.5;
/** With this much more than the margin left, it plays faster, faster still, or jumps. */
const EXCESS = { fast: 0.04, faster: 0.2, jump: 1 };

export interface Steering {
  rate: number;
  jumpTo?: number;
}

export class LiveEdge {
  private margin = MARGIN.least;
  private rate = 1;
  private window = { since: 0, least: Infinity };

  /** Where the rate must stay at 1, it jumps in the place of playing much faster. */
  constructor(private readonly canChangeRate = true) {}

  /** Playback has run dry. */
  noteStall(): void {
    this.margin = Math.min(MARGIN.most, this.margin + MARGIN.perStall);
  }

  /** Call just before more is added. `start` and `end` are those of the last range that is buffered. */
  steer(position: number, start: number, end: number, now: number): Steering {
    const left = end - position;
    if (position < start || left > this.margin + EXCESS.jump) {
      this.window = { since: now, least: Infinity };
      return { rate: this.rate, jumpTo: Math.max(start, end - this.margin) };
    }
    // Fragments come in bursts, so only the least that was left tells what can be spared.
    this.window.least = Math.min(this.window.least, left);
    if (now - this.window.since >= WINDOW) {
      const excess = this.window.least - this.margin;
      this.margin = Math.max(MARGIN.least, this.margin - MARGIN.perWindow);
      this.window = { since: now, least: Infinity };
      if (this.canChangeRate) this.rate = excess > EXCESS.faster ? 1.4 : excess > EXCESS.fast ? 1.08 : 1;
      else if (excess > EXCESS.faster) return { rate: 1, jumpTo: position + excess };
    } else if (left < this.margin) this.rate = 1;
    return { rate: this.rate };
  }
}
