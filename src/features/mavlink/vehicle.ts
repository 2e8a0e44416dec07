import type { Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { log } from "../../platform/base/log";
import type { Frame } from "./codec";
import type { Position } from "./messages";

/** MAV_AUTOPILOT_INVALID, which everything but a flight controller sends. */
export const NO_AUTOPILOT = 8;
/** What PX4 and ArduPilot have until it is changed. A router sends us nothing before it has heard from us. */
const USUAL_SYSTEM_ID = 1;
/** MAV_COMP_ID_AUTOPILOT1 */
const USUAL_COMPONENT = 1;
const AUTOPILOT_TIMEOUT_MS = 10_000;
const MAX_POSITION_AGE_MS = 2000;

/** The vehicle that the cameras are part of, as its autopilot tells. */
export class Vehicle {
  readonly moved = new Emitter<[Position]>();
  /** Above sea level, in millimetres. */
  homeAltitude: number | undefined;
  private autopilot: { system: number; component: number; heardAt: number } | undefined;
  private fix: { position: Position; heardAt: number } | undefined;

  constructor(
    private readonly configuredId: () => number | undefined,
    private readonly clock: Clock,
  ) {}

  get systemId(): number {
    return this.configuredId() ?? this.autopilot?.system ?? USUAL_SYSTEM_ID;
  }

  get position(): Position | undefined {
    return this.fix && this.clock.now() - this.fix.heardAt < MAX_POSITION_AGE_MS ? this.fix.position : undefined;
  }

  isAutopilot({ system, component }: Frame): boolean {
    const own = this.autopilot?.system === system ? this.autopilot.component : USUAL_COMPONENT;
    return system === this.systemId && component === own;
  }

  handleFrame(frame: Frame): void {
    const { system, component } = frame;
    const heardAt = this.clock.now();
    if (frame.name === "GLOBAL_POSITION_INT" && system === this.systemId) {
      const { lat, lon, alt, relativeAlt } = frame.fields;
      // An autopilot that does not know where it is may send zeros.
      this.fix = lat === 0 && lon === 0 ? undefined : { position: { lat, lon, alt, relativeAlt }, heardAt };
      if (this.fix) this.homeAltitude = alt - relativeAlt;
      if (this.fix) this.moved.emit(this.fix.position);
    }
    if (frame.name !== "HEARTBEAT" || frame.fields.autopilot === NO_AUTOPILOT || system === 0) return;
    const { autopilot } = this;
    if (autopilot?.system !== system) {
      // Another vehicle on the same network does not take the cameras from ours.
      if (autopilot && heardAt - autopilot.heardAt < AUTOPILOT_TIMEOUT_MS) return;
      log.info(`MAVLink: heard the autopilot of system ${system}`);
    }
    this.autopilot = { system, component, heardAt };
  }
}
