import type { Frame, MediaFile, Timing } from "../../../media/frames/frame";
import type { FragmentSample } from "../../../media/mp4/fragment";

/** No sample lasts longer. After a longer gap, the next ones take up the rest. */
const MAX_DURATION_S = 3600;
/** The longest gap that is filled with silence. */
const MAX_FILLED_S = 30;

export interface LiveSample extends Omit<FragmentSample, "size"> {
  trackId: number;
  decodeTime: number;
}

export interface TimedTrack {
  track: number;
  timescale: number;
  /** How long a frame of silence lasts, where the codec has one. */
  silenceMs?: number;
}

/**
 * Gives frames their times in an endless file, without waiting for the next frame to learn a duration.
 *
 * Each sample starts where the last one ended, and lasts until the next is expected. A gap would have a browser drop
 * all video up to the next key frame (Media Source Extensions, "Coded Frame Processing").
 */
export class LiveFile<Data> implements MediaFile<Data> {
  private readonly tracks: (TimedTrack & { end?: number })[];
  private offsetMs = 0;
  private isReordered = false;

  constructor(
    tracks: TimedTrack[],
    /** Without data, it is a frame of silence. */
    private readonly onSample: (sample: LiveSample, data?: Data, captureTime?: number) => void,
  ) {
    this.tracks = tracks.map((track) => ({ ...track }));
  }

  /** The times that follow count from 0 again, and go on from where the file has got to. */
  startOver(isReordered: boolean): void {
    this.offsetMs = Math.max(...this.tracks.map(({ end = 0, timescale }) => (1000 * end) / timescale));
    this.isReordered = isReordered;
  }

  write({ track, key, data, captureTime }: Frame<Data>, { pts, dts, duration }: Timing): void {
    const index = this.tracks.findIndex((each) => each.track === track);
    const timed = this.tracks[index];
    if (!timed) return;
    const ticks = (time: number): number => Math.round(((this.offsetMs + time) * timed.timescale) / 1000);
    this.fillWithSilence(timed, index + 1, ticks(dts));
    const decodeTime = timed.end ?? ticks(dts);
    const lasts = Math.min(MAX_DURATION_S * timed.timescale, Math.max(1, ticks(dts + duration) - decodeTime));
    const compositionOffset = this.isReordered && index === 0 ? Math.max(0, ticks(pts) - decodeTime) : 0;
    const isKey = key || timed.end === undefined;
    timed.end = decodeTime + lasts;
    this.onSample({ trackId: index + 1, decodeTime, duration: lasts, compositionOffset, isKey }, data, captureTime);
  }

  endTrack(): void {}

  close(): void {}

  /** A browser keeps time by the audio that it has played, so it would stop at a pause, such as those of Opus's DTX. */
  private fillWithSilence(timed: TimedTrack & { end?: number }, trackId: number, until: number): void {
    const { silenceMs, timescale } = timed;
    if (!silenceMs || timed.end === undefined || until - timed.end > MAX_FILLED_S * timescale) return;
    const duration = (silenceMs * timescale) / 1000;
    for (; timed.end + duration <= until; timed.end += duration) {
      this.onSample({ trackId, decodeTime: timed.end, duration, compositionOffset: 0, isKey: true });
    }
  }
}
