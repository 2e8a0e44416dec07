/** Fewer frames in common than this tell nothing. */
const MIN_SAMPLES = 3;

function spanOf(times: number[]): number {
  return ((times.at(-1) as number) - (times[0] as number)) / times.length;
}

/** For each of `times` that lies among `others`, how long after it the nearest of those is. Both are sorted. */
function offsetsToNearest(times: number[], others: number[]): number[] {
  let next = 0;
  return times.flatMap((time) => {
    while (next < others.length && (others[next] as number) < time) next++;
    const before = others[next - 1];
    const after = others[next];
    if (before === undefined || after === undefined) return [];
    return (after - time <= time - before ? after : before) - time;
  });
}

/**
 * How many milliseconds after the left camera the right one takes its nearest frame, given their capture times.
 * Nothing where they have too little time in common.
 */
export function skewBetween(left: number[], right: number[]): number | undefined {
  const [lefts = [], rights = []] = [left, right].map((times) => times.toSorted((a, b) => a - b));
  // Each frame of the slower camera has a partner, but not each of the faster one's.
  const offsets =
    spanOf(lefts) >= spanOf(rights)
      ? offsetsToNearest(lefts, rights)
      : offsetsToNearest(rights, lefts).map((offset) => -offset);
  if (offsets.length < MIN_SAMPLES) return undefined;
  // By size, since offsets of half a frame fall on both sides. A dropped frame makes one that is too large.
  return offsets.sort((a, b) => Math.abs(a) - Math.abs(b))[(offsets.length - 1) >> 1];
}
