/** Puts frames on a constant frame rate, and pairs those of several cameras. It has no I/O, and times are milliseconds. */
import { median, stepsOf, USUAL_INTERVAL_MS } from "../footage/frames";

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
  /** The capture time that it stands for. */
  time: number;
}

/** Matroska, and the times of the files, have whole milliseconds. */
const ROUNDING_MS = 1.5;
const WINDOW_FRAMES = 30;
/** Of the camera's interval. A backlog's frames are closer together than this, and a camera does not speed up so much. */
const BACKLOG_STEP = 0.2;
/** A camera this close to a whole rate, or one of NTSC's, is said to have that rate. */
const RATE_TOLERANCE = 0.0015;
const NTSC_RATES = [24, 30, 48, 60, 120];
/** A frame is late only if this many after it are as late. Otherwise it was merely stamped late. */
const LOOK_AHEAD = 8;
/** In intervals: how late frames have to be for one to be missing, and how far a pair may drift or be stamped apart. */
const MISSING = 0.6;
const MAX_SKEW = 0.75;
const MAX_JITTER = 0.75;
/** The share of its error by which the skew follows each frame. */
const SKEW_FOLLOWING = 0.1;
/** In intervals: how far the grid follows each frame. That is more than a camera's crystal drifts. */
const GRID_FOLLOWING = 0.0005;
/** After this many frames without a partner, a camera may have started again, in another phase. */
const LONELY_ROWS = 3;

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

const jitterOf = (steps: number[], interval: number): number =>
  median(steps.map((step) => Math.abs(step - interval))) ?? 0;

const mean = (values: number[]): number => sum(values) / values.length;

/**
 * Frames that are stamped as they arrive come all at once after a stall. This puts them back on the camera's beat, up to
 * the one that has caught up.
 */
export function withoutBacklogs(given: number[]): number[] {
  const times = [...given];
  const at = (index: number): number => times[index] ?? Infinity;
  for (let stalled = 2; stalled < times.length; stalled++) {
    if (at(stalled) - at(stalled - 1) < 10 * (at(stalled + 1) - at(stalled))) continue;
    const beat = median(stepsOf(times.slice(Math.max(0, stalled - WINDOW_FRAMES), stalled))) ?? 0;
    let end = stalled;
    while (at(end + 1) - at(end) < BACKLOG_STEP * beat) end++;
    const step = Math.min(beat, (at(end) - at(stalled - 1)) / (end - stalled + 1));
    for (let index = stalled; index < end; index++) times[index] = at(end) - (end - index) * step;
    stalled = end;
  }
  return times;
}

/** The steps of a window that tell its rate. One across a lost frame, a seam or a restart need not be a whole interval. */
function steadyIn(window: number[]): number[] {
  const sorted = window.toSorted((a, b) => a - b);
  // The lower quartile is still one interval where half of the frames are lost.
  const low = sorted[sorted.length >> 2] ?? 0;
  const single = window.filter((step) => step < 1.6 * low);
  const typical = median(single) ?? 0;
  // Frames may also come in bursts all the time.
  if (window.filter((step) => step > 8 * typical).length > window.length / 8) return window;
  const tolerance = Math.max(ROUNDING_MS, 6 * jitterOf(single, typical));
  return single.filter((step) => Math.abs(step - typical) <= tolerance);
}

/** That of the fastest rate that the camera keeps up, since no frame can be dropped without encoding again. */
export function measureInterval(times: number[]): number {
  const steps = stepsOf(times);
  const windows = Array.from({ length: Math.max(1, Math.floor(steps.length / WINDOW_FRAMES)) }, (_, index) =>
    steadyIn(steps.slice(index * WINDOW_FRAMES, (index + 1) * WINDOW_FRAMES)),
  );
  const fastest = windows.reduce((a, b) => (mean(b) < mean(a) ? b : a));
  const slowest = mean(fastest) * (1 + RATE_TOLERANCE) + jitterOf(fastest, mean(fastest));
  const interval = mean(windows.filter((window) => mean(window) <= slowest).flat());
  return interval > 0 ? interval : USUAL_INTERVAL_MS;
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
  // Few ticks to a frame leave room for many hours in a count of 32 bits.
  const ticks = measured < 10 ? 1000 : 100;
  const rate = error < RATE_TOLERANCE + doubt ? whole : measured;
  return { timescale: Math.max(1, Math.round(ticks * rate)), ticks };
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
      skew += (lonely >= LONELY_ROWS ? 1 : SKEW_FOLLOWING) * distance * interval;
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
  const slots = times.map((_, index) => {
    const late = (earliest(index) - due) / interval;
    const missing = late > MISSING ? Math.round(late) : 0;
    const slot = { number: number + 1 + missing, time: due + missing * interval, error: (late - missing) * interval };
    number = slot.number;
    due = slot.time + interval * (1 + Math.sign(slot.error) * GRID_FOLLOWING);
    return slot;
  });
  // A camera that has started again is off the grid by a steady amount, and one of a slower rate by a changing one.
  return slots.map(({ number, time }, index) => ({
    number,
    time: time + mean(slots.slice(index, index + WINDOW_FRAMES).map(({ error }) => error)),
  }));
}
