import { Emitter } from "./emitter";

const WINDOW_MS = 250;
/** Less than this is not worth telling. */
export const NOTABLE_LOAD = 0.25;

/** The share of time that a thread spends on some work, with any time for which others had its core meanwhile. */
export class LoadMeter {
  /** From 0 to 1, for each window while it is notable, and for one more. */
  readonly sampled = new Emitter<[load: number]>();
  private since = 0;
  private busyMs = 0;
  private wasNotable = false;

  /** Call when a piece of the work is done, with the `performance.now()` of its start. */
  add(began: number): void {
    const now = performance.now();
    this.busyMs += now - began;
    if (now - this.since < WINDOW_MS) return;
    const load = Math.min(1, this.busyMs / (now - this.since));
    const isTold = this.wasNotable || load >= NOTABLE_LOAD;
    this.since = now;
    this.busyMs = 0;
    this.wasNotable = load >= NOTABLE_LOAD;
    if (isTold) this.sampled.emit(load);
  }
}

/** What this process spends on sending to viewers. Each has one thread for that. */
export const sendingLoad = new LoadMeter();
