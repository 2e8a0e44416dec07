/** A part of a source that our own loop has to serve, as GStreamer's threads serve the rest. */
export interface Attendant {
  /** It has work when one of these is readable. */
  readonly descriptors: number[];
  /** Bun's event loop reads those, and so has to turn before each `advance`. */
  readonly needsEventLoop?: boolean;
  /** What is left out or changed while the video flows. */
  readonly warning?: string | undefined;
  /** What it knows of why nothing comes out of the pipeline. */
  readonly silence?: string | undefined;
  /** Returns when to call again, if before a descriptor is readable. Throws a UserError once the source has failed. */
  advance(now: number): number;
  /** Call before the pipeline is halted. It may be called again. */
  close(): void;
}

/** For a loop that polls: serves the attendants after a pause in which the event loop runs. */
export async function attend(attendants: Attendant[], pauseMs: number): Promise<void> {
  await Bun.sleep(pauseMs);
  for (const attendant of attendants) attendant.advance(performance.now());
}

const TICK_INTERVAL_MS = 100;

/** Calls `tick` often until the promise has settled. `tick` ends the wait by throwing. */
export async function during<Result>(promise: Promise<Result>, tick: () => void): Promise<Result> {
  const settled = Promise.allSettled([promise]);
  while (!(await Promise.race([settled, Bun.sleep(TICK_INTERVAL_MS)]))) tick();
  return promise;
}
