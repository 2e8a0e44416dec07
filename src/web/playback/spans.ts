/** Where there is footage. It has no I/O, and times are milliseconds since 1970. */

export interface Span {
  start: number;
  end: number;
}

export function spanOf({ started, duration }: { started: string; duration: number }): Span {
  const start = Date.parse(started);
  return { start, end: start + 1000 * duration };
}

/** The stretches that both have. All are in order. */
export function overlapsOf(left: Span[], right: Span[]): Span[] {
  const overlaps: Span[] = [];
  for (let [l, r] = [0, 0]; l < left.length && r < right.length; ) {
    const [one, other] = [left[l] as Span, right[r] as Span];
    const overlap = { start: Math.max(one.start, other.start), end: Math.min(one.end, other.end) };
    if (overlap.end > overlap.start) overlaps.push(overlap);
    if (one.end < other.end) l++;
    else r++;
  }
  return overlaps;
}

/** The parts of them that lie in the window. */
export const spansIn = (spans: Span[], window: Span): Span[] => overlapsOf(spans, [window]);

/** The hour that this time is in, by the browser's own zone. */
export function hourOf(time: number): Span {
  const date = new Date(time);
  const start = Math.floor(time) - 1000 * (60 * date.getMinutes() + date.getSeconds()) - date.getMilliseconds();
  return { start, end: start + 3_600_000 };
}

export function dayOf(time: number): Span {
  const date = new Date(time);
  const midnight = (days: number): number =>
    new Date(date.getFullYear(), date.getMonth(), date.getDate() + days).getTime();
  return { start: midnight(0), end: midnight(1) };
}

/** The days that have footage, the oldest first. */
export function daysOf(spans: Span[]): Span[] {
  const days = new Map<number, Span>();
  for (const { start, end } of spans)
    for (let day = dayOf(start); day.start < end; day = dayOf(day.end)) days.set(day.start, day);
  return [...days.values()].sort((a, b) => a.start - b.start);
}

/** A day on which the clocks change has 23 or 25. */
export function hoursOf({ start, end }: Span): Span[] {
  const hours: Span[] = [];
  for (let hour = hourOf(start); hour.start < end; hour = hourOf(hour.end)) hours.push(hour);
  return hours;
}

/**
 * `time` if it has footage, and otherwise the nearest that has in this direction, or else in the other. That lies
 * `inset` inside its span.
 */
export function nearestFootage(spans: Span[], time: number, direction: 1 | -1, inset: number): number {
  if (spans.some(({ start, end }) => start <= time && time < end)) return time;
  const later = spans.find(({ start }) => start > time);
  const earlier = spans.findLast(({ end }) => end <= time);
  if (later && (direction === 1 || !earlier)) return later.start + inset;
  return earlier ? earlier.end - inset : time;
}
