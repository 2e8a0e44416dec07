/** Puts frames on a constant frame rate, and pairs those of several cameras. It has no I/O, and times are milliseconds. */
import { median, stepsOf } from "../footage/frames";

/** A frame lasts `ticks`. */
export interface Rate {
  timescale: number;
  ticks: number;
}

/** The frames of one moment: for each camera, the index of its frame if it has one. */
export interface Row {
  time: number;
  members: (number | undefined)[];
}

export interface Slot {
  number: number;
  /** Its row's time, without the jitter. */
  time: number;
}

const USUAL_INTERVAL_MS = 40;
/** Matroska, and the times of the files, have whole milliseconds. */
const ROUNDING_MS = 1.5;
const WINDOW_FRAMES = 30;
/** A camera this close to a whole rate, or one of NTSC's, is said to have that rate. */
const RATE_TOLERANCE = 0.0015;
const NTSC_RATES = [24, 30, 48, 60, 120];
/** A frame is late only if this many after it are as late. Otherwise it was merely stamped late. */
const LOOK_AHEAD = 8;
/** In intervals: how late frames have to be for one to be missing, and how far a pair may drift or be stamped apart. */
const MISSING = 0.6;
const MAX_SKEW = 0.75;
const MAX_JITTER = 0.75;
/** The share of its error by which the grid, and the skew, follow each frame. */
const FOLLOWING = { grid: 0.02, skew: 0.1 };
/** After this many frames without a partner, a camera may have started again, in another phase. */
const LONELY_ROWS = 3;

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

const jitterOf = (steps: number[], interval: number): number =>
  median(steps.map((step) => Math.abs(step - interval))) ?? 0;

/** That of the fastest rate that the camera keeps up, since no frame can be dropped without encoding again. */
export function measureInterval(times: number[]): number {
  const steps = stepsOf(times);
  let interval = Infinity;
  for (let from = 0; from === 0 || from + WINDOW_FRAMES <= steps.length; from += WINDOW_FRAMES) {
    const window = steps.slice(from, from + WINDOW_FRAMES);
    const typical = median(window) ?? 0;
    // Frames that are stamped as they arrive may come in bursts.
    const isBursty = window.filter((step) => step > 2.5 * typical).length > window.length / 8;
    interval = Math.min(interval, isBursty ? sum(window) / window.length : typical);
  }
  for (let round = 0; round < 3; round++) {
    const usual = steps.filter((step) => step < 3.5 * interval);
    interval = sum(usual) / sum(usual.map((step) => Math.round(step / interval)));
  }
  // A step across a lost frame, a seam or a restart need not be a whole number of intervals.
  const tolerance = Math.max(ROUNDING_MS, 4 * jitterOf(steps, interval));
  const steady = steps.filter((step) => Math.abs(step - interval) <= Math.min(tolerance, interval / 2));
  if (steady.length > steps.length / 2) interval = sum(steady) / steady.length;
  return interval > 0 && interval < Infinity ? interval : USUAL_INTERVAL_MS;
}

export function rateOf(times: number[], interval: number): Rate {
  const measured = 1000 / interval;
  const whole = Math.round(measured);
  const jitter = Math.max(ROUNDING_MS / 2, jitterOf(stepsOf(times), interval));
  // What the jitter at its two ends leaves unsure. A short take cannot tell 29.97 from 30.
  const doubt = (4 * jitter) / Math.max(interval, (times.at(-1) ?? 0) - (times[0] ?? 0));
  const [error, ntscError] = [whole, whole / 1.001].map((rate) => Math.abs(measured / rate - 1)) as [number, number];
  if (NTSC_RATES.includes(whole) && ntscError < RATE_TOLERANCE && error > Math.max(ntscError, doubt))
    return { timescale: 1000 * whole, ticks: 1001 };
  return {
    timescale: error < RATE_TOLERANCE + doubt ? 1000 * whole : Math.max(1, Math.round(1000 * measured)),
    ticks: 1000,
  };
}

/** Each frame goes with the nearest row. Cameras that run freely keep their partners until those are well out of step. */
function withCamera(rows: Row[], times: number[], camera: number, interval: number): Row[] {
  const merged: Row[] = [];
  let [row, frame, skew, lonely] = [0, 0, 0, LONELY_ROWS];
  const lead = (ahead: number): number =>
    ((times[frame + ahead] ?? Infinity) - (rows[row + ahead]?.time ?? Infinity) - skew) / interval;
  while (row < rows.length || frame < times.length) {
    const distance = lead(0);
    const isNear = Math.abs(distance) <= 0.5 || (Math.abs(distance) < MAX_JITTER && Math.abs(lead(1)) < 0.25);
    if (isNear) {
      const paired = rows[row++] as Row;
      paired.members[camera] = frame++;
      merged.push(paired);
      skew += (lonely >= LONELY_ROWS ? 1 : FOLLOWING.skew) * distance * interval;
      lonely = 0;
    } else if (distance > 0) {
      merged.push(rows[row++] as Row);
      lonely++;
    } else {
      merged.push({ time: (times[frame] as number) - skew, members: Object.assign([], { [camera]: frame++ }) });
      lonely++;
    }
    if (lonely >= LONELY_ROWS || Math.abs(skew) > MAX_SKEW * interval) skew = 0;
  }
  return merged;
}

/** Each camera's times are in order. */
export function rowsOf(cameras: number[][], interval: number): Row[] {
  return cameras.reduce((rows: Row[], times, camera) => withCamera(rows, times, camera, interval), []);
}

/** A slot for each of these times. One is left empty wherever a frame is missing. */
export function slotsOf(times: number[], interval: number): Slot[] {
  const earliest = (index: number): number =>
    Math.min(...times.slice(index, index + LOOK_AHEAD).map((time, ahead) => time - ahead * interval));
  let [number, due] = [-1, earliest(0)];
  return times.map((_, index) => {
    const time = earliest(index);
    const late = (time - due) / interval;
    const missing = late > MISSING ? Math.round(late) : 0;
    due += interval * (1 + missing + FOLLOWING.grid * (late - missing));
    number += 1 + missing;
    return { number, time };
  });
}
