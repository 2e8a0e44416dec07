/** Decides which frames go into which files of an export, and where. It has no I/O, and times are milliseconds since 1970. */
import type { Footage, Run } from "../footage/footage";
import { byTime, type Frame, intervalOf } from "../footage/frames";
import type { Placing } from "../footage/pcm";
import type { Range } from "../footage/times";
import { measureInterval, type Rate, type Row, rateOf, rowsOf, type Slot, slotsOf, withoutBacklogs } from "./grid";

/** After this long with no picture from any stream, the export goes on in new files. */
const MAX_GAP_MS = 600_000;
/** Cameras whose rates are this close share one. */
const SAME_RATE = 0.01;
/** A camera that starts later than this, or ends earlier, does not shorten the others' files. */
const ON_TIME_MS = { start: 3000, end: 1000 };
/** A QuickTime file counts its ticks and its samples in 32 bits. */
const MAX_PART_MS = 9 * 3_600_000;
/** For the timecode of a stream that has only sound. */
const SOUND_RATE: Rate = { timescale: 25_000, ticks: 1000 };

export interface Source extends Footage {
  stream: string;
}

/** What the files of cameras with one frame rate have in common. */
export interface Grid {
  rate: Rate;
  /** In frames. */
  length: number;
  /** The capture time of its first frame. */
  start: number;
  placing: Placing;
}

/** One stream's file. */
export interface Reel {
  stream: string;
  grid: Grid;
  /** Nothing for a stream that has only sound. */
  run?: Run;
  /** Its frames in the order of showing, by their numbers in the file. A number is left out where a frame is missing. */
  frames: Map<number, Frame>;
  audio: Frame[];
  /** The milliseconds of its footage that lie before the grid, and after it. */
  leftOut?: [before: number, after: number];
}

interface Camera {
  source: Source;
  run: Run;
  frames: Frame[];
  times: number[];
  interval: number;
}

export const secondsOf = ({ timescale, ticks }: Rate, frames: number): number => (frames * ticks) / timescale;

/** From the capture of their first frame to that of their last. */
export function rangeOf(reels: Reel[]): Range {
  const ends = reels.flatMap(({ frames, grid }) => {
    const times = Array.from(frames.values(), ({ time }) => time);
    return [times[0] ?? grid.start, times.at(-1) ?? grid.start + 1000 * secondsOf(grid.rate, grid.length)];
  });
  return { from: Math.min(...ends), to: Math.max(...ends) };
}

const within =
  ({ from, to }: Range) =>
  ({ time }: Frame): boolean =>
    time >= from && time < to;

/** A file has one format, so a change of any stream's begins a new part for all. So do a long gap and a great length. */
export function partsOf(sources: Source[], range: Range): Range[] {
  const changes = sources.flatMap(({ video }) =>
    video.flatMap(({ frames }) => frames.find(within(range))?.time ?? []).slice(1),
  );
  const times = Float64Array.from(
    sources
      .flatMap(({ video, audio }) => (video.length > 0 ? video.flatMap(({ frames }) => frames) : audio))
      .filter(within(range)),
    ({ time }) => time,
  ).sort();
  let partStart = -Infinity;
  const resumptions = times.filter((time, index) => {
    const begins = time - (times[index - 1] ?? -Infinity) > MAX_GAP_MS || time - partStart > MAX_PART_MS;
    if (begins) partStart = time;
    return begins && index > 0;
  });
  const starts = [...new Set([range.from, ...changes, ...resumptions])].sort((a, b) => a - b);
  return starts.map((from, index) => ({ from, to: starts[index + 1] ?? range.to }));
}

function cameraOf(source: Source, part: Range): Camera[] {
  const run = source.video.findLast(({ frames }) => frames.some(within(part)));
  const frames = run?.frames.filter(within(part)).sort(byTime) ?? [];
  const times = withoutBacklogs(frames.map(({ time }) => time));
  return run ? [{ source, run, frames, times, interval: measureInterval(times) }] : [];
}

function placingOf(slots: Slot[], first: number, interval: number, rate: Rate): Placing {
  return (time) => {
    let [low, high] = [0, slots.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((slots[middle] as Slot).time <= time) low = middle;
      else high = middle;
    }
    const slot = slots[low] as Slot;
    return secondsOf(rate, slot.number - first + (time - slot.time) / interval);
  };
}

/** `bounds` are the times of the first and the last frame that all cameras which are on time have. */
function reelsOf(cameras: Camera[], bounds: Range): Reel[] {
  const fastest = cameras.reduce((a, b) => (b.interval < a.interval ? b : a));
  const { interval } = fastest;
  const rate = rateOf(fastest.times, interval);
  const rows = rowsOf(
    cameras.map(({ times }) => times),
    interval,
  );
  const slots = slotsOf(
    rows.map(({ time }) => time),
    interval,
  );
  const [from, to] = [bounds.from - interval, bounds.to + interval];
  const hasAll =
    (isExpected: (times: number[]) => boolean) =>
    ({ time, members }: Row): boolean =>
      time > from &&
      time < to &&
      cameras.every(({ times }, index) => !isExpected(times) || members[index] !== undefined);
  const startsOnTime = (times: number[]): boolean => (times[0] as number) <= bounds.from;
  const endsOnTime = (times: number[]): boolean => (times.at(-1) as number) >= bounds.to;
  const whole = [rows.findIndex(hasAll(startsOnTime)), rows.findLastIndex(hasAll(endsOnTime))] as const;
  // Cameras that never had a frame at once keep all of theirs.
  const [firstRow, lastRow] = whole[0] >= 0 && whole[1] >= whole[0] ? whole : [0, rows.length - 1];
  const [first, last] = [slots[firstRow] as Slot, slots[lastRow] as Slot];
  const before = cameras.some(({ times }) => startsOnTime(times))
    ? 0
    : Math.round((first.time - bounds.from) / interval);
  const after = cameras.some(({ times }) => endsOnTime(times)) ? 0 : Math.floor((bounds.to - last.time) / interval);
  const zero = first.number - Math.max(0, before);
  const grid = {
    rate,
    length: last.number + Math.max(0, after) + 1 - zero,
    start: (rows[firstRow] as Row).time - (first.number - zero) * interval,
    placing: placingOf(slots, zero, interval, rate),
  };
  return cameras.flatMap(({ source: { stream, audio }, run, frames: own }, camera) => {
    const frames = new Map<number, Frame>();
    for (let row = firstRow; row <= lastRow; row++) {
      const frame = own[rows[row]?.members[camera] ?? -1];
      if (frame) frames.set((slots[row] as Slot).number - zero, frame);
    }
    const [start, end] = [own[0], own.at(-1)].map((frame) => frame?.time) as [number, number];
    const leftOut: Reel["leftOut"] = [grid.start - start, end - (rows[lastRow] as Row).time];
    return frames.size > 0 ? { stream, grid, run, frames, audio, leftOut } : [];
  });
}

function soundGrid(packets: Frame[]): Grid {
  const start = Math.min(...packets.map(({ time }) => time));
  const end = Math.max(...packets.map(({ time }) => time)) + intervalOf(packets);
  const length = Math.ceil((end - start) / 1000 / secondsOf(SOUND_RATE, 1));
  return { rate: SOUND_RATE, length, start, placing: (time) => (time - start) / 1000 };
}

/** The first source leads the pairing. `commandTime` is when the take was told to start. */
export function planPart(sources: Source[], part: Range, commandTime?: number): Reel[] {
  const cameras = sources.flatMap((source) => cameraOf(source, part));
  const starts = cameras.map(({ times }) => times[0] as number);
  const ends = cameras.map(({ times }) => times.at(-1) as number);
  const earliest = Math.min(...starts);
  // Each camera's files begin at a key frame before the command. Where nothing says when that came, it was before the next.
  const secondKeys = cameras.map(({ frames }) => frames.find(({ key }, index) => key && index > 0)?.time ?? earliest);
  const due = Math.max(
    earliest,
    commandTime ?? (earliest > part.from + ON_TIME_MS.start ? Math.min(...secondKeys) : 0),
  );
  const to = Math.min(...ends.filter((end) => end >= Math.max(...ends) - ON_TIME_MS.end));
  const from = Math.max(earliest, ...starts.filter((start) => start <= Math.min(to, due + ON_TIME_MS.start)));
  const groups = Map.groupBy(cameras, ({ interval }) =>
    cameras.find((other) => Math.abs(other.interval / interval - 1) < SAME_RATE),
  );
  const reels = [...groups.values()].flatMap((group) => reelsOf(group, { from, to }));
  const sounds = sources.filter(({ video, audio }) => video.length === 0 && audio.some(within(part)));
  if (sounds.length === 0) return reels;
  const edges = sounds
    .map(({ audio }) => audio.filter(within(part)))
    .flatMap((own) => [...own.slice(0, 9), ...own.slice(-9)]);
  const grid = reels[0]?.grid ?? soundGrid(edges);
  return [...reels, ...sounds.map(({ stream, audio }) => ({ stream, grid, frames: new Map(), audio }))];
}
