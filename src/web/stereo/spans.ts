/** Where a recording has footage. It has no I/O, and times are milliseconds since 1970. */

export interface Span {
  start: number;
  end: number;
}

export function spanOf({ started, duration }: { started: string; duration: number }): Span {
  const start = Date.parse(started);
  return { start, end: start + 1000 * duration };
}

/** The stretches that both have, in order. */
export function overlapsOf(left: Span[], right: Span[]): Span[] {
  return left
    .flatMap((one) =>
      right.map((other) => ({ start: Math.max(one.start, other.start), end: Math.min(one.end, other.end) })),
    )
    .filter(({ start, end }) => end > start)
    .sort((a, b) => a.start - b.start);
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
