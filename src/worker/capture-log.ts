/** Two seconds at 120 frames a second. */
const MAX_TIMES = 240;

/** The capture times of a track's latest frames, from which the daemon measures a stereo pair's skew. */
export class CaptureLog {
  private times: number[] = [];

  add(captureTime: number): void {
    if (this.times.push(captureTime) > MAX_TIMES) this.times.shift();
  }

  /** Those since the last call. */
  take(): number[] {
    return this.times.splice(0);
  }
}
