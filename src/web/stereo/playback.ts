import { signal } from "@preact/signals";
import type { Recording } from "../../features/recording/schemas";
import type { StereoStatus } from "../../features/stereo/schemas";
import { failureOf } from "../base/device";
import { every, onAbort } from "../base/lifetime";
import { CAN_CHANGE_RATE } from "../base/video";
import { device } from "../page/account";
import { type Frame, release, roomFor, TrackProcessor } from "./frames";
import { Pairing, type Side } from "./pairing";
import { RecordedEye } from "./recorded-eye";
import { emptyScene, fresh, type Scene, type Source } from "./source";
import { nearestFootage, overlapsOf, type Span } from "./spans";

const STEER_INTERVAL_MS = 100;
/** The right eye is played this much faster or slower once it has drifted so far, and sought afresh beyond `lostMs`. */
const DRIFT = { rate: 0.1, steeredMs: 40, lostMs: 600 };
/** A step goes on over at most this many frames that the camera has dropped. */
const MAX_MISSING_FRAMES = 60;

/** What the user has asked for, and is not done yet. */
interface Wanted {
  seek?: number;
  steps: number;
}

/** A recording of the pair, on one timeline of capture times. Paused, it shows the two frames that belong together. */
export class Playback implements Source {
  readonly version = signal(0);
  recording: Recording | undefined;
  isPlaying = false;
  private eyes: RecordedEye[] = [];
  private spans: Span[] = [];
  private interval = 0;
  private readonly pairing = new Pairing<Frame>(release);
  /** What a seek has found. It is shown until playing has made a pair. */
  private still: Frame[] = [];
  private wanted: Wanted = { steps: 0 };
  private state: { kind: "opening" | "idle" | "busy" | "closed" } | { kind: "failed"; why: string } = {
    kind: "opening",
  };

  /** It starts paused, `atS` seconds in. */
  constructor(
    { id, atS }: { id: string; atS: number },
    private readonly stereo: StereoStatus,
    private readonly videos: HTMLVideoElement[],
    private readonly until: AbortSignal,
  ) {
    every(STEER_INTERVAL_MS, until, () => this.steer());
    onAbort(until, () => {
      this.state = { kind: "closed" };
      this.show([]);
    });
    this.open(id, atS).catch((error) => this.fail(error));
  }

  get isClosed(): boolean {
    return this.until.aborted;
  }

  /** In seconds, of what both eyes have. 0 for a photo, and until it is open. */
  get duration(): number {
    return ((this.spans.at(-1)?.end ?? 0) - this.start) / 1000;
  }

  /** In seconds, of the frames that are shown. */
  get position(): number {
    return Math.max(0, (this.time - this.start) / 1000);
  }

  get isBusy(): boolean {
    return this.state.kind === "busy" || this.state.kind === "opening";
  }

  get scene(): Scene {
    const { state, eyes, interval } = this;
    if (state.kind === "failed") return emptyScene(`This recording cannot be shown: ${state.why}.`);
    const [left, right = left] = this.frames;
    if (!left || !right) return emptyScene("Opening the recording…");
    const label = this.recording?.type === "photo" ? "Photo" : "Playback";
    const shown = { eyes: [fresh(left), fresh(right)] as Scene["eyes"], label };
    if (eyes.length === 1) return { ...shown, state: "paired" };
    if (!TrackProcessor && label !== "Photo") {
      const remark =
        "Pairing is approximate: this browser does not tell a frame’s own time, so an eye may be a frame off.";
      return { ...shown, state: "approximate", label: `${label}, approximate`, remark };
    }
    const skewMs = Math.round(10 * ((right.time as number) - (left.time as number))) / 10;
    if (interval === 0 || Math.abs(skewMs) < 0.75 * interval) return { ...shown, state: "paired", skewMs };
    return { ...shown, state: "unpaired", skewMs, alarm: "Not paired: the right eye has no frame of this moment." };
  }

  seek(seconds: number): void {
    this.wanted = { seek: this.start + 1000 * seconds + this.interval / 2, steps: 0 };
    void this.work();
  }

  step(frames: number): void {
    this.isPlaying = false;
    this.wanted.steps += frames;
    void this.work();
  }

  toggle(): void {
    if (this.duration === 0) return;
    this.isPlaying = !this.isPlaying;
    // Where autoplay is refused, a video may start after the seek only if it has been started within the tap itself.
    if (this.isPlaying) for (const { video } of this.eyes) video.play().catch(() => undefined);
    const isAtEnd = this.position > this.duration - (2.5 * this.interval) / 1000;
    this.seek(this.isPlaying && isAtEnd ? 0 : this.position);
  }

  private onChange(): void {
    this.version.value = this.version.peek() + 1;
  }

  private get start(): number {
    return this.spans[0]?.start ?? 0;
  }

  private get frames(): Frame[] {
    const packed = this.eyes.length === 1 ? this.pairing.latest(0) : undefined;
    return this.pairing.pair ?? (packed ? [packed] : this.still);
  }

  private get time(): number {
    return this.frames[0]?.time ?? this.start;
  }

  private async open(id: string, atS: number): Promise<void> {
    const { left, right } = this.stereo;
    const recording = await device.value.get<Recording>(`api/v1/recordings/${encodeURIComponent(id)}`);
    if (this.state.kind === "closed") return;
    this.recording = recording;
    this.eyes = [...new Set([left, right])].map((name, side) => {
      const files = recording.files.filter(({ stream }) => stream === name);
      if (files.length === 0) throw new Error(`it has nothing of the stream “${name}”`);
      const onFrame = (frame: Frame): void => {
        this.pairing.add(side as Side, frame, left === right ? 0 : roomFor(frame));
        this.onChange();
      };
      return new RecordedEye(this.videos[side] as HTMLVideoElement, files, onFrame, this.until);
    });
    const [lead, other = lead] = this.eyes as [RecordedEye, RecordedEye?];
    if (recording.type === "photo") this.show(await Promise.all(this.eyes.map((eye) => eye.photo())));
    else {
      const spans = overlapsOf(lead.files, other.files);
      if (spans.length === 0) throw new Error("its two eyes have no moment in common");
      this.interval = await lead.measureInterval();
      this.spans = spans;
    }
    if (this.state.kind !== "opening") return;
    this.state = { kind: "idle" };
    if (this.spans.length > 0) this.seek(atS);
    else this.onChange();
  }

  /** Does what is wanted, one seek at a time, and then plays on if it should. */
  private async work(): Promise<void> {
    if (this.state.kind !== "idle" || this.spans.length === 0) return;
    const busy = { kind: "busy" } as const;
    this.state = busy;
    for (const eye of this.eyes) eye.pause();
    this.onChange();
    try {
      while (this.wanted.seek !== undefined || this.wanted.steps !== 0) {
        const { seek, steps } = this.wanted;
        this.wanted = { steps: seek === undefined ? 0 : steps };
        await (seek === undefined ? this.stepBy(steps) : this.goTo(seek, 1));
      }
      if (this.isPlaying) await Promise.all(this.eyes.map(({ video }) => video.play()));
    } catch (error) {
      this.fail(error);
    }
    if (this.state !== busy) return;
    this.state = { kind: "idle" };
    this.onChange();
    if (this.wanted.seek !== undefined || this.wanted.steps !== 0) void this.work();
  }

  /** It aims at the middle of a frame, which a timestamp's jitter does not move it out of. */
  private async stepBy(steps: number): Promise<void> {
    const { time, interval } = this;
    const end = (this.spans.at(-1) as Span).end;
    for (let missing = 0; missing <= MAX_MISSING_FRAMES; missing++) {
      const target = time + (steps + missing + 0.5) * interval;
      await this.goTo(target, steps > 0 ? 1 : -1);
      if (steps < 0 || this.time !== time || target >= end) return;
    }
  }

  private async goTo(wanted: number, direction: 1 | -1): Promise<void> {
    const [lead, other] = this.eyes as [RecordedEye, RecordedEye?];
    const half = this.interval / 2;
    const target = nearestFootage(this.spans, wanted, direction, half);
    const left = await lead.frameAt(target, this.interval);
    const time = left?.time ?? target;
    // The frame that was the latest half an interval later is the nearest one.
    const nearest = time + half;
    // That may be the last of a file which has just been played to its end, and playing has to get past it.
    this.show(
      other ? [left, await other.frameAt(this.isPlaying ? Math.max(nearest, target) : nearest, this.interval)] : [left],
    );
  }

  private show(frames: (Frame | undefined)[]): void {
    this.pairing.clear();
    for (const frame of this.still) release(frame);
    this.still = frames.filter((frame) => frame !== undefined);
    if (this.still.length < frames.length) throw new Error("this browser shows no picture of its file");
    this.onChange();
  }

  /** Keeps the right eye near the left one, and goes on to the next files. */
  private steer(): void {
    if (!this.isPlaying || this.state.kind !== "idle") return;
    const [lead, other = lead] = this.eyes as [RecordedEye, RecordedEye?];
    const end = lead.endReached ?? other.endReached;
    const drift = other.position - lead.position;
    if (lead.video.error || other.video.error) this.fail(new Error("this browser cannot play its file"));
    else if (end !== undefined) {
      this.isPlaying = end + this.interval < (this.spans.at(-1) as Span).end;
      this.seek((end - this.start) / 1000);
    } else if (Math.abs(drift) > DRIFT.lostMs) this.seek((lead.position - this.start) / 1000);
    else if (CAN_CHANGE_RATE) {
      other.video.playbackRate = Math.abs(drift) > DRIFT.steeredMs ? 1 - Math.sign(drift) * DRIFT.rate : 1;
    }
  }

  private fail(error: unknown): void {
    if (this.state.kind === "closed") return;
    this.state = { kind: "failed", why: failureOf(error).message };
    this.isPlaying = false;
    for (const eye of this.eyes) eye.pause();
    this.onChange();
  }
}
