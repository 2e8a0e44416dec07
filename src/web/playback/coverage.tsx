import type { JSX } from "preact";
import { type Span, spansIn } from "./spans";

/** More could not be told apart. */
const MAX_PARTS = 300;

function placeIn({ start, end }: Span, window: Span): { left: string; width: string } {
  const percent = (ms: number): string => `${(100 * ms) / (window.end - window.start)}%`;
  return { left: percent(start - window.start), width: percent(end - start) };
}

/** Whether all of the window has footage, some of it, or none. */
export function coverageOf(spans: Span[], window: Span): "whole" | "some" | "none" {
  const covered = spansIn(spans, window).reduce((sum, { start, end }) => sum + end - start, 0);
  return covered === 0 ? "none" : covered < window.end - window.start - 100 ? "some" : "whole";
}

/** A bar that shows where in the window there is footage. Even the shortest gap between two spans can be seen. */
export function Coverage({ spans, window, marked }: { spans: Span[]; window: Span; marked?: Span[] }): JSX.Element {
  const parts = spansIn(spans, window);
  const every = Math.ceil(parts.length / MAX_PARTS);
  const shown = parts.flatMap(({ start }, index) =>
    index % every === 0 ? { start, end: (parts[index + every - 1] ?? (parts.at(-1) as Span)).end } : [],
  );
  return (
    <span class="coverage" aria-hidden="true">
      {shown.map((span) => (
        <i key={span.start} style={placeIn(span, window)} />
      ))}
      {marked &&
        spansIn(marked, window)
          .slice(0, MAX_PARTS)
          .map((span) => <b key={`marked ${span.start}`} style={placeIn(span, window)} />)}
    </span>
  );
}
