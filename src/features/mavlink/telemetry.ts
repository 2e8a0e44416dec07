/** Makes the topics `position`, `attitude` and `battery` of what the autopilot sends, and gives photos their poses. */
import type { Clock } from "../../platform/base/clock";
import type { Attitude, Data, Pose } from "../data/public";
import { AutopilotClock } from "./autopilot-clock";
import type { Frame } from "./codec";
import type { Fields } from "./messages";
import type { Vehicle } from "./vehicle";

/**
 * GPS_FIX_TYPE. With no fix an autopilot goes on sending its last position. One that has never had a GPS has another
 * source for it.
 */
const FIX = { noGps: 0, none: 1 };
/** What a GPS has said, or the presence of BATTERY_STATUS, counts for this long. */
const HEARD_MS = 5000;
const UNKNOWN_VOLTAGE = 0xffff;
/** Four floats that are all NaN. */
const UNKNOWN_ATTITUDE = Buffer.alloc(16, 0xff);

const degreesOf = (radians: number): number => Math.round((18_000 * radians) / Math.PI) / 100;

/** In volts, amperes and percent, and null where the autopilot does not know. */
function batteryOf(
  millivolts: number[],
  { currentBattery, batteryRemaining }: Fields<"SYS_STATUS" | "BATTERY_STATUS">,
) {
  const known = millivolts.filter((each) => each !== UNKNOWN_VOLTAGE);
  return {
    voltage: known.length > 0 ? known.reduce((sum, each) => sum + each) / 1000 : null,
    current: currentBattery === -1 ? null : currentBattery / 100,
    remaining: batteryRemaining < 0 ? null : batteryRemaining,
  };
}

/** As w, x, y and z. */
function quaternionOf({ roll, pitch, yaw }: Attitude): Buffer {
  const half = (degrees: number): [number, number] => [
    Math.cos((degrees * Math.PI) / 360),
    Math.sin((degrees * Math.PI) / 360),
  ];
  const [[cr, sr], [cp, sp], [cy, sy]] = [half(roll), half(pitch), half(yaw)];
  const parts = [
    cr * cp * cy + sr * sp * sy,
    sr * cp * cy - cr * sp * sy,
    cr * sp * cy + sr * cp * sy,
    cr * cp * sy - sr * sp * cy,
  ];
  return Buffer.from(Float32Array.from(parts).buffer);
}

/** For CAMERA_IMAGE_CAPTURED. `homeAltitude` is in millimetres. */
export function poseFields({ time, position, attitude }: Pose, homeAltitude: number | undefined) {
  const alt = 1000 * (position?.altitude ?? 0);
  const relativeAlt = position?.altitude === undefined ? 0 : alt - (homeAltitude ?? alt);
  return {
    timeUtc: 1000 * Math.round(time),
    ...(position && { lat: 1e7 * position.latitude, lon: 1e7 * position.longitude, alt, relativeAlt }),
    q: attitude ? quaternionOf(attitude) : UNKNOWN_ATTITUDE,
  };
}

export class Telemetry {
  private readonly autopilotClock = new AutopilotClock();
  private hasHadGps = false;
  private noFixAt = -Infinity;
  private batteryStatusAt = -Infinity;
  private batteryId: number | undefined;

  constructor(
    private readonly vehicle: Vehicle,
    private readonly data: Data | undefined,
    private readonly clock: Clock,
  ) {}

  /** A gimbal has an attitude too, and a clock of its own, so only the autopilot is listened to. */
  handleFrame(frame: Frame): void {
    const { data } = this;
    if (!data || !this.vehicle.isAutopilot(frame)) return;
    const arrival = this.clock.bootTime();
    const { name, fields } = frame;
    const time = "timeBootMs" in fields ? this.autopilotClock.timeOf(name, fields.timeBootMs, arrival) : arrival;
    if (name === "GLOBAL_POSITION_INT") {
      const { lat, lon, alt } = fields;
      const isKnown = (lat !== 0 || lon !== 0) && Math.abs(lat) <= 90e7 && Math.abs(lon) <= 180e7;
      const hasFix = isKnown && arrival - this.noFixAt > HEARD_MS;
      const position = hasFix ? { latitude: lat / 1e7, longitude: lon / 1e7, altitude: alt / 1000 } : null;
      data.poses.notePosition(time, position);
      data.publish("position", position, time);
    } else if (name === "ATTITUDE" && Number.isFinite(fields.roll + fields.pitch + fields.yaw)) {
      const attitude = { roll: degreesOf(fields.roll), pitch: degreesOf(fields.pitch), yaw: degreesOf(fields.yaw) };
      data.poses.noteAttitude(time, attitude);
      data.publish("attitude", attitude, time);
    } else if (name === "GPS_RAW_INT") {
      this.hasHadGps ||= fields.fixType !== FIX.noGps;
      this.noFixAt = this.hasHadGps && fields.fixType <= FIX.none ? arrival : -Infinity;
    } else if (name === "SYSTEM_TIME" && fields.timeUnixUsec > 0 && fields.timeUnixUsec < 2 ** 53)
      data.poses.noteDate(time, fields.timeUnixUsec / 1000);
    else if (name === "BATTERY_STATUS") this.noteBatteryStatus(fields, arrival);
    else if (name === "SYS_STATUS" && arrival - this.batteryStatusAt > HEARD_MS)
      data.publish("battery", batteryOf([fields.voltageBattery], fields), time);
  }

  /** Of several batteries, the one with the lowest id. */
  private noteBatteryStatus(fields: Fields<"BATTERY_STATUS">, arrival: number): void {
    if (fields.id > (this.batteryId ?? Infinity) && arrival - this.batteryStatusAt <= HEARD_MS) return;
    [this.batteryId, this.batteryStatusAt] = [fields.id, arrival];
    const cells = Array.from({ length: fields.voltages.length / 2 }, (_, cell) =>
      fields.voltages.readUInt16LE(2 * cell),
    );
    this.data?.publish("battery", batteryOf(cells, fields), arrival);
  }
}
