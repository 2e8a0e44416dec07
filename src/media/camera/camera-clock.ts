/**
 * Puts a camera's RTP timestamps on our clock. The steps between frames stay the camera's own, however the link bunches
 * them. A link only ever delays a packet, so the packets that come soonest show where the camera's clock stands.
 */
import { ticksBetween } from "../rtp/packet";

/** The clocks are compared once in each such span of arrival time. */
const WINDOW_MS = 5000;
/** A link can be behind for many seconds, so frames have to be late for this many windows before a clock is blamed. */
const WINDOWS = 7;
/** And late by the same, within this. A queue on the link fills or drains. */
const STEADY_MS = 200;
/** No queue lasts that long at this length. */
const MAX_QUEUE_MS = 5000;
/** A smaller difference is left alone, so that the steps stay exact. */
const TOLERANCE_MS = 15;
/** A larger difference is closed over about this long, by making the steps at most this much shorter or longer. */
const SLEW = { ms: 10_000, shortest: -0.1, longest: 0.02 };
/** A difference that lasts is closed at once from this size on. No time lies further ahead of its arrival. */
const MAX_OFFSET_MS = 1000;
/** A step that is this far off is a jump in the camera's clock. With B-frames, steps of up to a second are usual. */
const JUMP_MS = { inOrder: 200, reordered: 1000 };
/** Timestamps that have not advanced for more frames than this have stopped. */
const MAX_STUCK_FRAMES = 2;
/** Slewing alone follows a smaller drift. */
const MIN_RATE_ERROR = 0.001;
const MAX_AUDIO_PACKET_MS = 4000;

/** A frame as it came. `media` is its timestamp in milliseconds, with the jumps taken out. */
interface Sighting {
  media: number;
  arrival: number;
}

const rateBetween = (from: Sighting, to: Sighting): number => (to.arrival - from.arrival) / (to.media - from.media);

/** Times are milliseconds on the clock of the arrivals. */
export class CameraClock {
  /** By how much the latest frame came after its time. */
  lateness = 0;
  /** Whether a frame may be shown before the one that came ahead of it. */
  hasBFrames = false;
  /** Where the clock should stand by better evidence than the arrivals: by how much its times are too early. */
  errorBy: (() => number | undefined) | undefined;
  private last: { timestamp: number; media: number; arrival: number; time: number } | undefined;
  /** The latest time that has been given out. */
  private latest = -Infinity;
  private usualStep: number | undefined;
  private stuckFrames = 0;
  /** Our milliseconds in one of the camera's. */
  private rate = 1;
  private slew = 0;
  private isAnchored = false;
  private window: { began: number; soonest: Sighting; soonestAt: number } | undefined;
  /** The soonest frame of each of the latest windows, oldest first. */
  private history: Sighting[] = [];

  /** An audio packet is stamped with its first sample, and leaves the camera after its last. */
  constructor(
    private readonly clockRate: number,
    private readonly isAudio: boolean,
  ) {}

  /** The time of the next frame. Before `anchor`, times count from the first arrival. */
  place(timestamp: number, arrival: number): number {
    const last = this.last ?? { timestamp, media: 0, arrival, time: arrival };
    let step = (1000 * ticksBetween(timestamp, last.timestamp)) / this.clockRate;
    let time = last.time + step * this.rate * (1 + this.slew);
    const span = this.isAudio ? Math.max(0, Math.min(step, this.usualStep ?? step, MAX_AUDIO_PACKET_MS)) : 0;
    if (this.last && this.isJump(step, time - arrival, arrival - last.arrival)) {
      const expected = this.latest + this.rate * (this.usualStep ?? Infinity);
      time = Math.abs(arrival - expected) < MAX_OFFSET_MS ? expected : Math.max(this.latest + 1, arrival);
      step = (time - last.time) / this.rate;
    } else if (step > 0) this.usualStep = Math.min(step, 2 * (this.usualStep ?? step));
    if (this.isAnchored) time = Math.min(time, arrival + MAX_OFFSET_MS);
    this.last = { timestamp, media: last.media + step, arrival, time };
    this.lateness = arrival - time - span;
    const given = this.hasBFrames ? time : Math.max(time, this.latest + 1);
    this.latest = Math.max(this.latest, given);
    this.note({ media: this.last.media, arrival: arrival - span }, arrival);
    return given;
  }

  /** Where it would put this timestamp now. */
  timeAt(timestamp: number): number | undefined {
    const { last } = this;
    return last && last.time + (1000 * this.rate * ticksBetween(timestamp, last.timestamp)) / this.clockRate;
  }

  /** When the soonest frame so far came. A camera may begin with a burst of older ones. */
  get soonestArrival(): number | undefined {
    return this.window?.soonestAt;
  }

  /**
   * Settles where the camera's clock stands, unless that moves it by less than `least`. Returns what to add to the times
   * that it has given since it began, or since `doubt`.
   */
  anchor(least = -Infinity): number {
    const soonest = this.window?.soonest;
    const error = this.errorOf(soonest ? this.latenessOf(soonest) : 0);
    this.isAnchored = true;
    if (error < least) return 0;
    this.move(error);
    this.history = soonest ? [soonest] : [];
    return error;
  }

  /** For a pause that the camera's timestamps may have left out. The next `anchor` goes by the frames from the latest on. */
  doubt(): void {
    const { media = 0, arrival = 0, time = 0 } = this.last ?? {};
    this.window = { began: arrival, soonest: { media, arrival: time + this.lateness }, soonestAt: arrival };
    this.isAnchored = false;
  }

  private isJump(step: number, ahead: number, waited: number): boolean {
    const limit = this.hasBFrames || !this.isAnchored ? JUMP_MS.reordered : JUMP_MS.inOrder;
    this.stuckFrames = step > 0 || (step < 0 && this.hasBFrames) ? 0 : this.stuckFrames + 1;
    if (step < -limit || this.stuckFrames > MAX_STUCK_FRAMES) return true;
    return ahead > limit && step > limit + Math.max(waited, 2 * (this.usualStep ?? 0));
  }

  /** By where the clock stands now. */
  private latenessOf({ media, arrival }: Sighting): number {
    const { time = 0, media: latest = 0 } = this.last ?? {};
    return arrival - time - (media - latest) * this.rate;
  }

  private note(sighting: Sighting, now: number): void {
    this.window ??= { began: now, soonest: sighting, soonestAt: now };
    const { window } = this;
    if (this.latenessOf(sighting) < this.latenessOf(window.soonest))
      Object.assign(window, { soonest: sighting, soonestAt: now });
    if (!this.isAnchored || now - window.began < WINDOW_MS) return;
    this.window = undefined;
    this.history = [...this.history, window.soonest].slice(-WINDOWS);
    this.learnRate();
    const error = this.errorOf(this.provenError());
    if (error > MAX_OFFSET_MS) this.move(error);
    else
      this.slew = Math.abs(error) < TOLERANCE_MS ? 0 : Math.max(SLEW.shortest, Math.min(SLEW.longest, error / SLEW.ms));
  }

  /** A frame that comes before its time is proof at once, since no link does that. */
  private learnRate(): void {
    const isEarly = this.latenessOf(this.history.at(-1) as Sighting) < -TOLERANCE_MS;
    const seen = this.history.slice(isEarly ? -3 : 0);
    if (seen.length < (isEarly ? 3 : WINDOWS)) return;
    const [first, middle, last] = [seen[0], seen[seen.length >> 1], seen.at(-1)] as [Sighting, Sighting, Sighting];
    const rate = rateBetween(first, last);
    const off = isEarly ? this.rate - rate : rate - this.rate;
    const isEven = Math.abs(rateBetween(first, middle) - rateBetween(middle, last)) < off / 4;
    const isStraight = seen.every(
      (each) => Math.abs(each.arrival - first.arrival - (each.media - first.media) * rate) < STEADY_MS,
    );
    if (rate > 0 && off > MIN_RATE_ERROR && isEven && isStraight) this.rate = rate;
  }

  /** By how much the times are too early, as far as the link cannot be the cause. */
  private provenError(): number {
    const latenesses = this.history.map((each) => this.latenessOf(each));
    const latest = latenesses.at(-1) as number;
    if (latest < 0) return latest;
    const sorted = latenesses.toSorted((a, b) => a - b);
    const [least = 0, median = 0] = [sorted[0], sorted[sorted.length >> 1]];
    return median - least < STEADY_MS || least > MAX_QUEUE_MS ? Math.max(0, least) : 0;
  }

  private errorOf(lateness: number): number {
    const error = this.errorBy?.() ?? Infinity;
    return Math.abs(error - lateness) < MAX_OFFSET_MS ? error : lateness;
  }

  private move(by: number): void {
    if (this.last) this.last.time += by;
    this.latest += by;
    this.lateness -= by;
    this.slew = 0;
    this.window = undefined;
  }
}
