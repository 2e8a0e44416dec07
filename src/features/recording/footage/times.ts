/** The moments that bound a range of footage, as people and programs write them. */
import { seconds } from "../../../core/config/values";
import { Refusal } from "../../../platform/base/refusal";

/** An address turns the plus sign of a zone into a space. */
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?Z|([ +-])(\d\d):?(\d\d)?)?)?$/i;

export interface Range {
  from: number;
  to: number;
}

export const isRelative = (text = ""): boolean => /^\s*(-|now\s*$)/i.test(text);

function agoIn(text: string): number {
  try {
    return 1000 * seconds(text);
  } catch {
    return Number.NaN;
  }
}

function timeIn(text: string, now: number): number {
  if (isRelative(text)) return text.startsWith("-") ? now - agoIn(text.slice(1)) : now;
  const [, day, time = "00:00", sign, hours = "00", minutes = "00"] = text.match(ISO) ?? [];
  // Date.parse would take 30 February for a day in March.
  const isDay = new Date(`${day}T00:00Z`).getUTCDate() === Number(day?.slice(8));
  return isDay ? Date.parse(`${day}T${time}${sign === "-" ? "-" : "+"}${hours}:${minutes}`) : Number.NaN;
}

/** An end that is not given is open. `prefix` is what the caller writes before the two names. */
export function rangeIn(given: { from?: string; to?: string }, now: number, prefix = ""): Range {
  const read = (name: "from" | "to", open: number): number => {
    const text = given[name];
    const time = text === undefined ? open : timeIn(text.trim(), now);
    if (!Number.isNaN(time)) return time;
    throw new Refusal("bad_request", `${prefix}${name} must be a time such as 2026-01-02T15:04:05Z, or -10m, or now`);
  };
  const range = { from: read("from", -Infinity), to: read("to", Infinity) };
  if (range.to <= range.from) throw new Refusal("bad_request", `${prefix}to must be later than ${prefix}from`);
  return range;
}
