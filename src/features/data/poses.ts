/** Where the device was, and how it was turned, at any recent moment. It has no I/O, and times are since boot. */
import type { Clock } from "../../platform/base/clock";
import { Waiters } from "../../platform/base/waiters";

export const POSITION = "position";
/** A photo's frame may be this old by the time that it has been decoded. */
const KEEP_MS = 30_000;
const MAX_SAMPLES = 4096;
/** Two samples that lie further apart say nothing of the time between them. */
const MAX_GAP_MS = 2000;
/** Without a second sample, one counts for this long. */
const LONE_MS = 500;
/** The next sample is overdue after this many of the usual intervals. Until then, the motion is taken to go on. */
const OVERDUE = 1.25;
/** Samples that are closer together say too little of the speed. */
const MIN_BASE_MS = 50;
/** A board with no clock of its own boots in 1970 or at its last shutdown, so it is behind, and by more than this. */
const UNSET_CLOCK_MS = 5000;

/** Degrees, and metres above sea level. */
export type Position = { latitude: number; longitude: number; altitude?: number };
/** Of the vehicle, in degrees. Yaw is from true north. */
export type Attitude = { roll: number; pitch: number; yaw: number };

export interface Pose {
  /** Since 1970, by the autopilot's clock where the board's has not been set. */
  time: number;
  position?: Position | undefined;
  attitude?: Attitude | undefined;
}

const wrapped = (degrees: number): number => degrees - 360 * Math.round(degrees / 360);
/** These go round, and the short way from 179 to -179 is 2 degrees. */
const CIRCULAR = ["longitude", "roll", "yaw"];

interface Sample<Value> {
  time: number;
  /** Null where the sender has said that it does not know. */
  value: Value | null;
}

class Series<Value extends Record<string, number>> {
  private readonly samples: Sample<Value>[] = [];

  add(time: number, value: Value | null): void {
    const { samples } = this;
    samples.splice(samples.findLastIndex((other) => other.time <= time) + 1, 0, { time, value });
    while (samples.length > MAX_SAMPLES || (samples[0] as Sample<Value>).time < time - KEEP_MS) samples.shift();
  }

  /** Whether a sample after this time is to be expected, and would tell more. */
  awaits(time: number): boolean {
    const last = this.samples.at(-1);
    return !!last?.value && last.time < time && time - last.time < MAX_GAP_MS;
  }

  at(time: number): Value | undefined {
    const { samples } = this;
    const index = samples.findLastIndex((sample) => sample.time <= time);
    const [before, after] = [samples[index], samples[index + 1]];
    if (before?.value === null) return undefined;
    if (before && after?.value && after.time - before.time <= MAX_GAP_MS) return along(before, after, time);
    if (!before || time - before.time > MAX_GAP_MS)
      return after?.value && after.time - time <= LONE_MS ? after.value : undefined;
    const earlier = samples.findLast((sample) => sample.time <= before.time - MIN_BASE_MS);
    const base = earlier?.value ? before.time - earlier.time : Infinity;
    if (!earlier || base > MAX_GAP_MS) return time - before.time <= LONE_MS ? before.value : undefined;
    return time - before.time <= Math.max(LONE_MS, OVERDUE * base) ? along(earlier, before, time) : undefined;
  }
}

/** On the straight line through two samples. */
function along<Value extends Record<string, number>>(from: Sample<Value>, to: Sample<Value>, time: number): Value {
  const share = (time - from.time) / (to.time - from.time);
  const entries = Object.entries(from.value as Value).flatMap(([name, start]) => {
    const end = to.value?.[name];
    if (end === undefined) return [];
    const turn = CIRCULAR.includes(name) ? wrapped : Number;
    return [[name, turn(start + share * turn(end - start))]];
  });
  return Object.fromEntries(entries);
}

export class Poses {
  private readonly positions = new Series<Position>();
  private readonly attitudes = new Series<Attitude>();
  private readonly waiters: Waiters;
  /** What turns the time since boot into the autopilot's date. */
  private autopilotOffset: number | undefined;

  constructor(private readonly clock: Clock) {
    this.waiters = new Waiters(clock);
  }

  notePosition(bootTime: number, position: Position | null): void {
    this.positions.add(bootTime, position);
    this.waiters.wake();
  }

  noteAttitude(bootTime: number, attitude: Attitude): void {
    this.attitudes.add(bootTime, attitude);
    this.waiters.wake();
  }

  noteDate(bootTime: number, date: number): void {
    this.autopilotOffset = date - bootTime;
  }

  /** `captureTime` is since 1970. It waits for the next samples, until `patienceMs` after that time. */
  async at(captureTime: number, patienceMs: number): Promise<Pose> {
    const { clock, positions, attitudes } = this;
    const dateOffset = clock.dateOffset();
    const time = captureTime - dateOffset;
    const left = Math.min(patienceMs, time + patienceMs - clock.bootTime());
    await this.waiters.until(() => !positions.awaits(time) && !attitudes.awaits(time), left);
    const behind = (this.autopilotOffset ?? dateOffset) - dateOffset;
    return {
      time: captureTime + (behind > UNSET_CLOCK_MS ? behind : 0),
      position: positions.at(time),
      attitude: attitudes.at(time),
    };
  }
}
