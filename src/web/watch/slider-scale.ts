/** How a control's values lie along its slider. It has no I/O. */
import type { Control } from "../../api/types";

/** An encoder accepts far more than is of use, so its slider covers this many bit/s, by ratio. */
const BITRATES = { min: 100_000, max: 50_000_000 };
const STEPS = 200;
/** A slider reaches at least this many times below the value that it starts with. */
const ROOM_AROUND_VALUE = 8;
/** A wider range than this is a type's limit, and no use as a slider. */
const MAX_SLIDER_RANGE = 100_000;

export interface Scale {
  range: { min: number; max: number; step: number };
  valueAt(position: number): number;
  positionOf(value: number): number;
}

export function scaleOf({ type, min = -Infinity, max = Infinity, bits_per_unit, value }: Control): Scale | undefined {
  if (bits_per_unit) {
    // An audio encoder's bitrate, or a thumbnail's, lies below that.
    const own = Number(value) > 0 ? Number(value) : undefined;
    const low = Math.max(min, Math.min(BITRATES.min / bits_per_unit, (own ?? Infinity) / ROOM_AROUND_VALUE));
    const high = Math.min(max, Math.max(BITRATES.max / bits_per_unit, own ?? 0));
    return {
      range: { min: 0, max: STEPS, step: 1 },
      valueAt: (position) => Math.round(low * (high / low) ** (position / STEPS)),
      positionOf: (value) => (STEPS * Math.log(Math.max(low, value) / low)) / Math.log(high / low),
    };
  }
  if (max - min > MAX_SLIDER_RANGE) return undefined;
  return {
    range: { min, max, step: type === "integer" ? 1 : (max - min) / STEPS },
    valueAt: Number,
    positionOf: Number,
  };
}
