/** Triggers a camera at a distance or at an interval, for an autopilot or a ground station that leaves that to it. */
import { Alarm, type Clock } from "../../platform/base/clock";
import type { Position } from "./messages";
import type { Vehicle } from "./vehicle";

/** Of latitude, in the 1e-7 degrees of a position. */
const METRES_PER_UNIT = 0.0111319;
const RADIANS_PER_UNIT = Math.PI / 180e7;
/**
 * After a photo that the autopilot has triggered, ours is due only this many spacings later. An autopilot that counts
 * too is then always first, and one that took a single photo does not end the survey.
 */
const SPACINGS_AFTER_AUTOPILOT = 1.5;

export type Spacing = { metres: number } | { ms: number };

export interface SurveyContext {
  clock: Clock;
  vehicle: Pick<Vehicle, "position" | "moved">;
  /** Keeps the stream running until the returned function is called. */
  keepRunning(): () => void;
  trigger(): void;
}

interface Run {
  spacing: Spacing;
  /** Where the last photo was taken. */
  origin: Position | undefined;
  /** How many spacings after the last photo the next is due. */
  due: number;
  releases: (() => void)[];
}

/** Over the ground, on a plane, which is exact enough from one photo to the next. */
function metresBetween(from: Position, to: Position): number {
  const east = ((to.lon - from.lon + 540e7) % 360e7) - 180e7;
  return METRES_PER_UNIT * Math.hypot(to.lat - from.lat, east * Math.cos(from.lat * RADIANS_PER_UNIT));
}

export class Survey {
  /** As MAV_CMD_DO_TRIGGER_CONTROL has them: it runs while it has a spacing, is enabled and is not paused. */
  private settings: { spacing?: Spacing; isEnabled: boolean; isPaused: boolean } = {
    isEnabled: false,
    isPaused: false,
  };
  private run: Run | undefined;
  private readonly alarm: Alarm;

  constructor(private readonly context: SurveyContext) {
    this.alarm = new Alarm(context.clock);
  }

  /** Nothing while it does not run. */
  get spacing(): Spacing | undefined {
    return this.run?.spacing;
  }

  get lacksPosition(): boolean {
    return this.run !== undefined && "metres" in this.run.spacing && !this.context.vehicle.position;
  }

  /** One that goes on as it was keeps its count. */
  change(changes: Partial<Survey["settings"]>): void {
    const { spacing, isEnabled, isPaused } = Object.assign(this.settings, changes);
    const wanted = isEnabled && !isPaused ? spacing : undefined;
    const previous = this.run;
    if (Bun.deepEquals(wanted, previous?.spacing)) return;
    const { vehicle, keepRunning } = this.context;
    const releases = wanted ? [keepRunning(), vehicle.moved.on((position) => this.moveTo(position))] : [];
    this.run = wanted && { spacing: wanted, origin: undefined, due: 1, releases };
    for (const release of previous?.releases ?? []) release();
    this.countFromHere();
  }

  stop(): void {
    this.change({ isEnabled: false });
  }

  /** The autopilot has triggered a photo. */
  giveWay(): void {
    this.countFromHere(SPACINGS_AFTER_AUTOPILOT);
  }

  countFromHere(due = 1): void {
    const { run } = this;
    this.alarm.clear();
    if (!run) return;
    run.origin = this.context.vehicle.position;
    run.due = due;
    if ("ms" in run.spacing) this.alarm.set(due * run.spacing.ms, () => this.trigger(1));
  }

  private moveTo(position: Position): void {
    const { run } = this;
    if (!run || !("metres" in run.spacing)) return;
    run.origin ??= position;
    const overshoot = metresBetween(run.origin, position) / run.spacing.metres - run.due;
    // Positions come in steps, so each photo is a little late. The next makes up for it, or the spacing would grow.
    if (overshoot >= 0) this.trigger(1 - Math.min(overshoot, 0.5));
  }

  private trigger(nextDue: number): void {
    this.countFromHere(nextDue);
    this.context.trigger();
  }
}
