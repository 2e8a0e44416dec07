/**
 * Puts a camera's RTP timestamps on our clock. The steps between frames stay the camera's own, however the link bunches
 * them. A link only ever delays a packet, so the packets that come soonest show where the camera's clock stands.
 */
import { ticksBetween } from "../rtp/packet";

/** The clocks are compared once in each such span of arrival time. */
const WINDOW_MS = 5000;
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
const MIN_RATE_ERROR = 0.003;

/** A frame as it came. `media` is its timestamp in milliseconds, with the jumps taken out. */
interface Sighting {
  media: number;
  arrival: number;
  lateness: number;
}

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
  private window: { began: number; soonest?: Sighting } = { began: 0 };
  private previous: { soonest: Sighting; rate?: number } | undefined;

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
    const span = this.isAudio ? Math.max(0, Math.min(step, this.usualStep ?? step, MAX_OFFSET_MS)) : 0;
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
    this.note({ media: this.last.media, arrival, lateness: this.lateness });
    return given;
  }

  /** Where it would put this timestamp now. */
  timeAt(timestamp: number): number | undefined {
    const { last } = this;
    return last && last.time + (1000 * this.rate * ticksBetween(timestamp, last.timestamp)) / this.clockRate;
  }

  /** When the soonest frame so far came. A camera may begin with a burst of older ones. */
  get soonestArrival(): number | undefined {
    return this.window.soonest?.arrival;
  }

  /** Settles where the camera's clock stands. Returns what to add to the times that it has given so far. */
  anchor(): number {
    const error = this.errorOf(this.window.soonest?.lateness ?? 0);
    this.isAnchored = true;
    this.move(error);
    return error;
  }

  /** For a pause that the camera's timestamps leave out. Returns the latest frame's new time. */
  catchUp(): number {
    this.move(this.lateness);
    return this.latest;
  }

  private isJump(step: number, ahead: number, waited: number): boolean {
    const limit = this.hasBFrames || !this.isAnchored ? JUMP_MS.reordered : JUMP_MS.inOrder;
    this.stuckFrames = step > 0 || (step < 0 && this.hasBFrames) ? 0 : this.stuckFrames + 1;
    if (step < -limit || this.stuckFrames > MAX_STUCK_FRAMES) return true;
    return ahead > limit && step > limit + Math.max(waited, 2 * (this.usualStep ?? 0));
  }

  private note(sighting: Sighting): void {
    const { window } = this;
    if (!window.soonest) window.began = sighting.arrival;
    if (!window.soonest || sighting.lateness < window.soonest.lateness) window.soonest = sighting;
    if (this.isAnchored && sighting.arrival - window.began >= WINDOW_MS) this.compare(window.soonest);
  }

  private compare(soonest: Sighting): void {
    const { previous } = this;
    const { media, arrival } = previous?.soonest ?? soonest;
    const isFarApart = soonest.arrival - arrival > WINDOW_MS / 10 && soonest.media > media;
    const rate = isFarApart ? (soonest.arrival - arrival) / (soonest.media - media) : undefined;
    const off = Math.abs((rate ?? this.rate) - this.rate);
    // A link's delay may change between two windows, but hardly by the same amount twice.
    if (rate && previous?.rate && off > MIN_RATE_ERROR && Math.abs(rate - previous.rate) < off / 4) this.rate = rate;
    this.window = { began: 0 };
    this.previous = { soonest, rate };
    // A stall of the link can make a whole window late.
    const error = this.errorOf(Math.min(soonest.lateness, Math.max(0, previous?.soonest.lateness ?? 0)));
    if (error > MAX_OFFSET_MS) this.move(error);
    else
      this.slew = Math.abs(error) < TOLERANCE_MS ? 0 : Math.max(SLEW.shortest, Math.min(SLEW.longest, error / SLEW.ms));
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
    this.window = { began: 0 };
    if (this.previous) this.previous.soonest.lateness -= by;
  }
}
