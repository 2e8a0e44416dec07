import type { TrackDescription } from "../../../media/mp4/header";
import type { Chunk, MovieTrack } from "../../../media/mp4/movie";
import { batchesOf, type Frame, partsOf } from "./frames";

/** In the track's ticks, from the start of the movie. Frames outside `from` and `to` are decoded, and not shown. */
export interface VideoTiming {
  ticksOf(frame: Frame): number;
  from: number;
  to: number;
}

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/**
 * The times at which frames are shown, such that GStreamer too shows just those from `from` to `to`. It ends at one that
 * is past the end. And it shows one whose duration reaches past the start, where that may be another frame's or the
 * nominal one.
 */
function hidden(times: number[], durations: number[], from: number, to: number): number[] {
  const reach = (ticks: number, index: number): number =>
    ticks < from ? ticks + 2 * (durations[index] as number) - from : 0;
  const overhang = times.reduce((most, ticks, index) => Math.max(most, reach(ticks, index)), 0);
  return times.map((ticks) => (ticks < from ? ticks - overhang : Math.min(ticks, to)));
}

/** Each frame is shown until the next, so one that is missing keeps its place in time. */
export function videoTrack(
  frames: Frame[],
  description: TrackDescription,
  { ticksOf, from, to }: VideoTiming,
): MovieTrack {
  const { timescale } = description;
  const times = frames.map(ticksOf);
  // Frames are decoded at the times at which frames are shown, but so much earlier that none is shown before it is decoded.
  const sorted = times.toSorted((a, b) => a - b);
  const isReordered = times.some((ticks, index) => ticks !== sorted[index]);
  const at = (index: number): number => sorted[index] as number;
  for (let index = 1; index < sorted.length; index++) sorted[index] = Math.max(at(index), at(index - 1) + 1);
  const last = sorted.length - 1;
  const end = at(last) < to ? to : 2 * at(last) - (sorted[last - 1] ?? at(last) - 1);
  const durations = sorted.map((ticks, index) => (sorted[index + 1] ?? end) - ticks);
  const shownAt = hidden(isReordered ? times : sorted, durations, from, to);
  const least = shownAt.reduce((most, ticks, index) => Math.max(most, at(index) - ticks), 0);
  // GStreamer's end is right to the nanosecond only if the start is a whole number of them.
  const grain = isReordered ? timescale / gcd(timescale, 1e9) : 1;
  const start = grain * Math.ceil((from - at(0) + least) / grain);
  const lead = start - from + at(0);
  // GStreamer 1.22 ends a track after a key frame whose time, counted with the hidden frames, is past the movie's length.
  // So those are not listed as key frames, except the first.
  const endsEarly = (index: number): boolean => index > 0 && index < last && at(index + 1) - at(0) >= to - from;
  let index = 0;
  const chunkOf = (batch: Frame[]): Chunk => {
    index += batch.length;
    return {
      time: at(index - batch.length) / timescale,
      samples: batch.length,
      size: batch.reduce((sum, { size }) => sum + size, 0),
      read: async () => (await partsOf(batch)).flat(),
    };
  };
  return {
    description,
    samples: {
      durations,
      compositionOffsets: shownAt.map((ticks, index) => ticks - at(index) + lead),
      sizes: frames.map(({ size }) => size),
      keys: frames.map(({ key }, index) => key && !endsEarly(index)),
    },
    chunks: batchesOf(frames).map(chunkOf),
    edit: {
      delay: from / timescale,
      from: start,
      duration: (to - from) / timescale,
    },
  };
}
