/** The moments that bound a range of footage, as people and programs write them. */
import { seconds } from "../../../core/config/values";
import { Refusal } from "../../../platform/base/refusal";
import { isoTime } from "../storage/file-names";
import type { Span } from "./spans";

/** With or without its dashes and colons, as the names of files have it. An address turns a zone's plus into a space. */
const ISO = /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d):?(\d\d)(?::?(\d\d(?:\.\d+)?))?(?: ?Z|([ +-])(\d\d):?(\d\d)?)?)?$/i;

export interface Range {
  from: number;
  to: number;
}

export const isRelative = (text = ""): boolean => /^\s*(-|now\s*$)/i.test(text);

/** As in "10m", "1h30m" or "2d". */
function agoIn(text: string): number {
  const msIn = (part: string): number =>
    1000 * (/\d\s*d(ays?)?\s*$/i.test(part) ? 86_400 * Number.parseFloat(part) : seconds(part));
  try {
    return text.split(/(?<=[a-z]\s*)(?=\d)/i).reduce((sum, part) => sum + msIn(part), 0);
  } catch {
    return Number.NaN;
  }
}

function timeIn(text: string, now: number): number {
  if (isRelative(text)) return text.startsWith("-") ? Math.max(0, now - agoIn(text.slice(1))) : now;
  const [, year, month, day, hours = "00", minutes = "00", rest = "00", sign, ...zone] = text.match(ISO) ?? [];
  const date = `${year}-${month}-${day}`;
  // Date.parse would take 30 February for a day in March.
  if (new Date(`${date}T00:00Z`).getUTCDate() !== Number(day)) return Number.NaN;
  return Date.parse(
    `${date}T${hours}:${minutes}:${rest}${sign === "-" ? "-" : "+"}${zone[0] ?? "00"}:${zone[1] ?? "00"}`,
  );
}

/** For a range that has no footage. It shows how the times were read, and what there is, in the same zone. */
export function lackText(what: string, { from, to }: Range, spans: Span[]): string {
  const asked = [
    ...(Number.isFinite(from) ? [`from ${isoTime(from)}`] : []),
    ...(Number.isFinite(to) ? [`up to ${isoTime(to)}`] : []),
  ];
  const before = spans.reduce((latest, { end }) => (end <= from ? Math.max(latest, end) : latest), -Infinity);
  const after = spans.reduce((earliest, { start }) => (start >= to ? Math.min(earliest, start) : earliest), Infinity);
  const near = [
    ...(Number.isFinite(before) ? [`up to ${isoTime(before)}`] : []),
    ...(Number.isFinite(after) ? [`from ${isoTime(after)}`] : []),
  ];
  const lack = ["there is no", what, ...asked].join(" ");
  return `${lack}${asked.length > 0 ? " (UTC)" : ""}${near.length > 0 ? `; there is some ${near.join(", and ")}` : ""}`;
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
