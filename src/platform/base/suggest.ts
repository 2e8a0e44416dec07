import { distance } from "fastest-levenshtein";

/** The candidate that `word` is most likely a misspelling of, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let least = Math.min(3, Math.max(1, Math.ceil(word.length / 4))) + 1;
  const swapped = (candidate: string): boolean => [...candidate].sort().join() === [...word].sort().join();
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= least) continue;
    const plain = distance(word.toLowerCase(), candidate.toLowerCase());
    // Two neighbouring letters the wrong way round are one slip, not two.
    const edits = plain === 2 && swapped(candidate) ? 1 : plain;
    if (edits < least) {
      best = candidate;
      least = edits;
    }
  }
  return best;
}

/** `; did you mean "…"?`, or nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const match = nearest(word, candidates);
  return match === undefined ? "" : `; did you mean "${match}"?`;
}

/** The end of a message about a name that is not one of `names`. */
export function hintAmong(typed: string, names: string[]): string {
  return didYouMean(typed, names) || `; there is ${names.join(", ") || "none"}`;
}
