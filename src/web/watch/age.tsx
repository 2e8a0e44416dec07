import type { JSX } from "preact";

const STEP_MS = 10;

/** How old a live picture is. Nothing where that is not known. */
export function Age({ ms }: { ms: number | null | undefined }): JSX.Element | null {
  if (typeof ms !== "number") return null;
  const text = ms < 1000 ? `${STEP_MS * Math.round(ms / STEP_MS)} ms` : `${(ms / 1000).toFixed(1)} s`;
  return (
    <span class="age" title="From the camera to this screen">
      {text}
    </span>
  );
}
