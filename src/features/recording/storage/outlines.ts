/** The little of each recording that a search and the timeline need, so that they read no manifest. */
import { isFootage, joined, overlaps, type Span, type StreamSpan, spanOf } from "../footage/spans";
import { type BootClock, type Manifest, stepBetween } from "./manifest";

export interface Outline extends Span, Pick<Manifest, "id" | "name" | "type" | "loop" | "clock"> {
  spans: StreamSpan[];
}

export interface Search {
  /** A part of the name, in any case. */
  q?: string | undefined;
  from: number;
  to: number;
}

const folded = (text: string): string => text.normalize("NFKC").toLowerCase();

export function outlineOf({ id, name, type, loop, clock, started, duration, files }: Manifest): Outline {
  const start = Date.parse(started);
  // A photo is a moment, which a range that begins there has.
  const end = start + 1000 * duration + (type === "photo" ? 1 : 0);
  return { id, name, type, loop, clock, start, end, spans: joined(files.filter(isFootage).map(spanOf)) };
}

/** By the date as it is now, which may have been set since its manifest was read. */
export function followingDate(outline: Outline, now: BootClock): Outline {
  const step = stepBetween(outline.clock, now);
  const moved = <Each extends Span>(span: Each): Each => ({ ...span, start: span.start + step, end: span.end + step });
  return step === 0 ? outline : { ...moved(outline), spans: outline.spans.map(moved) };
}

export function matches(outline: Outline, { q = "", from, to }: Search): boolean {
  return overlaps(outline, from, to) && folded(outline.name).includes(folded(q.trim()));
}
