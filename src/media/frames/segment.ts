import { DecodeTimes, type FrameOrder } from "./decode-times";
import type { Frame, MediaFile } from "./frame";

/** Another track's first frame lies within this of where the file has got to, unless a clock jumped between them. */
const MAX_OFFSET_MS = 15_000;
const DEFAULT_AUDIO_FRAME_MS = 20;

interface Follower {
  format: string;
  /** Where the file's start lies on this track's timeline, once it has had a frame. */
  origin?: number;
  lastPts: number;
}

/** One file's timeline. It starts at a key frame of the leading track, and the others are placed by capture time. */
export class Segment<Data> {
  /** From the first picture to the end of the last. */
  duration = 0;
  readonly followers = new Map<number, Follower>();
  private readonly times: DecodeTimes;
  private readonly interval: number;

  constructor(
    readonly first: Frame<Data>,
    others: Frame<Data>[],
    order: FrameOrder,
    private readonly file: MediaFile<Data>,
  ) {
    this.interval = order.interval;
    this.times = new DecodeTimes(order.depth, this.interval);
    for (const { track, format } of others) this.followers.set(track, { format, lastPts: -1 });
  }

  get depth(): number {
    return this.times.depth;
  }

  get bytes(): number {
    return this.file.bytes ?? 0;
  }

  /** Whether the leading track has got to where this frame of another belongs. */
  hasReached({ track, time, captureTime }: Frame<Data>): boolean {
    const origin = this.followers.get(track)?.origin;
    return (origin === undefined ? this.offsetOf(captureTime) : time - origin) <= this.times.last;
  }

  /** Whether this frame of another track belongs to an earlier file. */
  startsAfter({ track, captureTime }: Frame<Data>): boolean {
    return this.followers.get(track)?.origin === undefined && this.offsetOf(captureTime) < 0;
  }

  writeLead(frame: Frame<Data>): void {
    const elapsed = frame.time - this.first.time;
    const pts = elapsed + this.times.delay;
    const duration = frame.duration ?? this.interval;
    this.duration = Math.max(this.duration, elapsed + duration);
    this.file.write(frame, { pts, dts: this.times.next(pts), duration });
  }

  /** False if the file has no such track, or no longer. */
  writeFollower(frame: Frame<Data>): boolean {
    const follower = this.followers.get(frame.track);
    if (follower?.format !== frame.format) return false;
    follower.origin ??= frame.time - Math.max(0, this.offsetOf(frame.captureTime));
    const pts = Math.max(frame.time - follower.origin, follower.lastPts + 0.1);
    const step = follower.lastPts < 0 ? DEFAULT_AUDIO_FRAME_MS : pts - follower.lastPts;
    follower.lastPts = pts;
    this.file.write(frame, { pts, dts: pts, duration: frame.duration ?? step });
    return true;
  }

  endTrack(track: number): void {
    if (this.followers.delete(track)) this.file.endTrack(track);
  }

  close(): void {
    this.file.close(this.duration);
  }

  private offsetOf(captureTime: number): number {
    const offset = captureTime - this.first.captureTime + this.times.delay;
    return Math.abs(offset - this.times.last) > MAX_OFFSET_MS ? Math.max(0, this.times.last) : offset;
  }
}
