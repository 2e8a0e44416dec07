/** Plays the footage of one camera, or of two in step, on one timeline of capture times in milliseconds. */
import { signal } from "@preact/signals";
import { failureOf } from "../base/device";
import { every, follow } from "../base/lifetime";
import { CAN_CHANGE_RATE } from "../base/video";
import { Feed, PASSING } from "./feed";
import { nearestFootage, overlapsOf, type Span } from "./spans";
import type { Timeline } from "./timeline";

const STEER_INTERVAL_MS = 100;
const RETRY_MS = 1000;
/** The second camera is played this much faster or slower once it has drifted so far, and sought afresh beyond `lostMs`. */
const DRIFT = { rate: 0.1, steeredMs: 40, lostMs: 600 };
/** Less footage than this is not worth a seek: after an end, and while more is being recorded. */
const REST_MS = { ended: 150, growing: 2000 };
/** The times of the address and of the spans are in whole milliseconds. */
const ROUNDING_MS = 1;

/** They last as long as the page, through every file and recording. */
export const speed = signal(1);
export const isMuted = signal(false);

/** What the user has asked for, and is not done yet. */
interface Wanted {
  time?: number | undefined;
  steps: number;
}

type State =
  | { kind: "idle" }
  /** `retries` is the failure that has led to it, which is told until it is over. */
  | { kind: "busy"; retries?: string | undefined }
  /** A failure that passes by itself is tried again at `retryAt`, and any other at the next seek. */
  | { kind: "failed"; why: string; retryAt: number };

export class Playback {
  readonly version = signal(0);
  readonly feeds: Feed[];
  /** What all of its cameras have. */
  spans: Span[] = [];
  isPlaying = false;
  /** It hears the time of each camera's frame, after a seek has shown them. */
  onStill: (times: number[]) => void = () => undefined;
  /** The first camera's frame, as the last seek has found it. */
  private still: number | undefined;
  private wanted: Wanted = { steps: 0 };
  private doing: Wanted = { steps: 0 };
  private state: State = { kind: "busy" };
  private isOpen = false;
  /** Since the last seek. */
  private hasPlayed = false;
  /** Where it last ran out, and by how much it then went on, since a file may hold less than its manifest says. */
  private ranOut = { at: 0, skipMs: 0 };

  /** It starts paused, at the time that `startIn` chooses. */
  constructor(
    readonly timeline: Timeline,
    private readonly streams: string[],
    videos: HTMLVideoElement[],
    startIn: (spans: Span[]) => number,
    private readonly until: AbortSignal,
  ) {
    this.feeds = streams.map(
      (stream, index) => new Feed(videos[index] as HTMLVideoElement, { stream, recording: timeline.id }, until),
    );
    follow(until, () => {
      const all = streams.map((stream) => timeline.state.value.contents?.spans.get(stream) ?? []);
      this.spans = all.reduce(overlapsOf);
      if (!this.isOpen && this.spans.length > 0) {
        this.isOpen = true;
        this.state = { kind: "idle" };
        queueMicrotask(() => this.seek(startIn(this.spans)));
      }
      this.onChange();
    });
    follow(until, () => this.applySettings(speed.value, isMuted.value));
    every(STEER_INTERVAL_MS, until, () => this.steer());
  }

  get isClosed(): boolean {
    return this.until.aborted;
  }

  get isBusy(): boolean {
    return this.state.kind === "busy" || this.still === undefined;
  }

  /** Of the frame that is shown. Nothing before the first. */
  get time(): number | undefined {
    const { frames, position } = this.lead;
    if (this.state.kind !== "idle" || !this.hasPlayed) return this.still;
    return frames.findLast((time) => time <= position) ?? position;
  }

  /** Between two frames of the first camera, as near as it has any. */
  get interval(): number {
    const { frames } = this.lead;
    const steps = frames.slice(1, 60).map((time, index) => time - (frames[index] as number));
    return steps.sort((a, b) => a - b)[steps.length >> 1] ?? 40;
  }

  /** Why it shows nothing, or has stopped. */
  get problem(): string | undefined {
    const { state, feeds, streams } = this;
    const { contents, failure } = this.timeline.state.peek();
    const stalled = feeds.find(({ trouble, video }) => trouble && video.readyState < video.HAVE_FUTURE_DATA);
    const waiting = (state.kind === "busy" && state.retries) || stalled?.trouble;
    if (state.kind === "failed") return sentence(state.why, state.retryAt < Infinity);
    if (waiting) return sentence(waiting, true);
    if (!contents) return failure && sentence(failure.message, PASSING.includes(failure.code));
    if (this.spans.length > 0) return undefined;
    if (this.timeline.isGrowing) return "Nothing has been written yet.";
    const lacking = streams.find((stream) => !contents.spans.has(stream));
    return sentence(
      lacking ? `it has nothing of the stream “${lacking}”` : "its two eyes have no moment in common",
      false,
    );
  }

  seek(time: number): void {
    this.wanted = { time, steps: 0 };
    void this.work();
  }

  /** Back or on by so many milliseconds, and across any gap in that direction. */
  skip(ms: number): void {
    const from = this.wanted.time ?? (this.state.kind === "busy" ? this.doing.time : undefined) ?? this.time ?? 0;
    this.seek(nearestFootage(this.spans, from + ms, ms > 0 ? 1 : -1, 3 * ROUNDING_MS));
  }

  step(frames: number): void {
    if (this.isPlaying) this.wanted.time ??= this.time;
    this.isPlaying = false;
    this.wanted.steps += frames;
    void this.work();
  }

  toggle(): void {
    const [first, last] = [this.spans[0], this.spans.at(-1)];
    if (!first || !last) return;
    const time = this.wanted.time ?? this.time ?? first.start;
    this.isPlaying = !this.isPlaying;
    this.ranOut = { at: 0, skipMs: 0 };
    // Where autoplay is refused, a video may start after the seek only if it has been started within the tap itself.
    if (this.isPlaying) for (const { video } of this.feeds) if (!video.ended) video.play().catch(() => undefined);
    const startsOver = this.isPlaying && !this.timeline.isGrowing && time > last.end - 2.5 * this.interval;
    this.seek(startsOver ? first.start : time);
  }

  private get lead(): Feed {
    return this.feeds[0] as Feed;
  }

  private onChange(): void {
    this.version.value = this.version.peek() + 1;
  }

  /** Only one camera is heard. A video goes back to its default rate with each new source. */
  private applySettings(rate: number, muted: boolean): void {
    const heard = this.feeds.find(({ hasSound }) => hasSound) ?? this.lead;
    for (const feed of this.feeds)
      Object.assign(feed.video, { defaultPlaybackRate: rate, playbackRate: rate, muted: muted || feed !== heard });
  }

  /** Does what is wanted, one seek at a time, and then plays on if it should. */
  private async work(): Promise<void> {
    if (this.state.kind === "busy" || this.spans.length === 0) return;
    this.still = this.time;
    const { state } = this;
    this.state = { kind: "busy", retries: state.kind === "failed" && state.retryAt < Infinity ? state.why : undefined };
    for (const { video } of this.feeds) video.pause();
    this.onChange();
    try {
      while (this.wanted.time !== undefined || this.wanted.steps !== 0) {
        const { time, steps } = this.wanted;
        const direction = Math.sign(steps);
        this.doing = { time, steps: 0 };
        this.wanted = { steps: time === undefined ? steps - direction : steps };
        await (time === undefined ? this.stepBy(direction) : this.goTo(time + ROUNDING_MS, 1));
      }
      this.state = { kind: "idle" };
      this.hasPlayed = this.isPlaying;
      this.applySettings(speed.peek(), isMuted.peek());
      if (this.isPlaying) for (const { video } of this.feeds) video.play().catch((error) => this.noteRefusal(error));
    } catch (error) {
      const { code, message } = failureOf(error);
      this.wanted = { time: this.wanted.time ?? this.doing.time ?? this.still, steps: 0 };
      this.state = {
        kind: "failed",
        why: message,
        retryAt: PASSING.includes(code) ? performance.now() + RETRY_MS : Infinity,
      };
      this.isPlaying &&= PASSING.includes(code);
    }
    if (!this.isClosed) this.onChange();
  }

  private noteRefusal({ name }: DOMException): void {
    if (name === "NotAllowedError") this.isPlaying = false;
  }

  private async stepBy(direction: number): Promise<void> {
    const { frames } = this.lead;
    const from = this.still ?? 0;
    if (direction < 0) return this.goTo(from - 2 * ROUNDING_MS, -1);
    await this.goTo((frames.find((time) => time > from + ROUNDING_MS) ?? from + 1.5 * this.interval) + ROUNDING_MS, 1);
  }

  private async goTo(wanted: number, direction: 1 | -1): Promise<void> {
    const [lead, other] = this.feeds as [Feed, Feed?];
    const target = nearestFootage(this.spans, wanted, direction, other ? this.interval / 2 : 2 * ROUNDING_MS);
    const time = await lead.goTo(target);
    // The frame that was the latest half an interval later is the nearest one. That may be the last before a gap which
    // has just been played up to, and playing has to get past it.
    const nearest = time + this.interval / 2;
    const times = other ? [time, await other.goTo(this.isPlaying ? Math.max(nearest, target) : nearest)] : [time];
    this.still = time;
    this.onStill(times);
  }

  /** Keeps the second camera near the first, and goes on past gaps. */
  private steer(): void {
    const { state } = this;
    if (state.kind === "failed" && performance.now() >= state.retryAt) void this.work();
    // A seek may be waiting for a device that does not answer.
    if (state.kind === "busy" && this.feeds.some(({ trouble }) => trouble)) this.onChange();
    if (state.kind !== "idle" || !this.isPlaying) return;
    const [lead, other = lead] = this.feeds as [Feed, Feed?];
    const end = lead.endReached ?? other.endReached;
    const drift = other.position - lead.position;
    if (lead.video.error || other.video.error) this.seek(Math.max(this.still ?? 0, lead.position));
    else if (end !== undefined) this.goOnFrom(end);
    else if (Math.abs(drift) > DRIFT.lostMs) this.seek(Math.min(lead.position, other.position));
    else if (CAN_CHANGE_RATE && other !== lead) {
      const rate = speed.peek() * (Math.abs(drift) > DRIFT.steeredMs ? 1 - Math.sign(drift) * DRIFT.rate : 1);
      if (other.video.playbackRate !== rate) other.video.playbackRate = rate;
    }
    this.onChange();
  }

  private goOnFrom(end: number): void {
    const { isGrowing } = this.timeline;
    const skipMs = end === this.ranOut.at ? 2 * this.ranOut.skipMs + REST_MS.ended : 0;
    const last = this.spans.at(-1);
    const next = this.spans.find(
      (span) => span.end > end + skipMs + REST_MS[isGrowing && span === last ? "growing" : "ended"],
    );
    if (next) {
      this.ranOut = { at: end, skipMs };
      this.seek(Math.max(end + skipMs, next.start));
    } else if (isGrowing) for (const { video } of this.feeds) video.pause();
    else {
      this.isPlaying = false;
      this.seek(end - 3 * ROUNDING_MS);
    }
  }
}

function sentence(why: string, isPassing: boolean): string {
  return isPassing
    ? `${why.charAt(0).toUpperCase()}${why.slice(1)}. Trying again…`
    : `This recording cannot be shown: ${why}.`;
}
