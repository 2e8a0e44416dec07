/** Where a stream has footage, by what the manifests say. It has no I/O, and times are milliseconds since 1970. */
import type { StoredFile } from "../storage/manifest";

/** Files that lie this close together follow each other: their times are rounded, and a camera's clock drifts. */
export const SEAM_MS = 100;

/** MPEG-TS is dated by when its muxer gave it out, which is up to a few frames off. */
export const ROUGH_SEAM_MS = 300;

/** What has been captured is on the disk within this long. */
export const WRITING_MS = 4000;
/** B-frames and audio follow the frame of their time by less than this. */
export const WRITTEN_PAST_MS = 500;

export interface Span {
  start: number;
  end: number;
  /** Footage of different formats does not join. Nothing where the manifest does not say. */
  format?: string | undefined;
  isRough?: boolean | undefined;
}

export type StreamSpan = Span & { stream: string };

export const overlaps = ({ start, end }: Span, from: number, to: number): boolean => start < to && end > from;

export function spanOf({
  name,
  stream,
  started,
  duration,
  format,
}: Omit<StoredFile, "name"> & { name?: string }): StreamSpan {
  const start = Date.parse(started);
  return { stream, start, end: start + 1000 * duration, format, isRough: name?.endsWith(".ts") };
}

/** Photos are no footage, and nor is a stream's further video track. */
export const isFootage = ({ name, track }: StoredFile): boolean => !track && !name.endsWith(".jpg");

export const sameFormat = (a: string | undefined, b: string | undefined): boolean => !a || !b || a === b;

/** In order of time, and without those that add nothing: a take and the loop may both have a moment. */
export function covering<Each extends Span>(spans: Each[]): Each[] {
  let covered = -Infinity;
  return spans
    .toSorted((a, b) => a.start - b.start || b.end - a.end)
    .filter(({ end }) => {
      const adds = end > covered;
      covered = Math.max(covered, end);
      return adds;
    });
}

/** Each stream's spans in order of time, joined where one follows or overlaps another. */
export function joined(spans: StreamSpan[]): StreamSpan[] {
  return [...Map.groupBy(spans, ({ stream }) => stream).values()].flatMap((own) => {
    const result: StreamSpan[] = [];
    for (const { stream, start, end, format, isRough } of covering(own.filter(({ start, end }) => end > start))) {
      const last = result.at(-1);
      if (last && start <= last.end + (isRough ? ROUGH_SEAM_MS : SEAM_MS) && sameFormat(last.format, format))
        Object.assign(last, { end, format: format ?? last.format });
      else result.push({ stream, start, end, format, isRough });
    }
    return result;
  });
}
