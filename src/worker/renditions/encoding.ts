import { UserError } from "../../common/base/errors";
import { mediaOf, type RenditionFacts, type RenditionRecipe } from "../../common/channel/renditions";
import { preciseWallTime } from "../../common/libc/time";
import type { Encoder } from "../../common/pipeline/encoders";
import { MAX_AHEAD_MS } from "../capture-clock";
import { bitrateOf } from "../controls";
import type { Loan } from "../gst/frames";
import type { Track, TrackClock } from "../track";
import type { TrackRing } from "../track-ring";
import { FramePacer } from "./pacer";
import { memoryOf, type Plan, planFor } from "./plan";
import type { SidePipeline, SidePipelines } from "./side-pipeline";
import type { RawFrame } from "./sources";

/** A second of stereo at 48 kHz, as floats. */
const MAX_QUEUED_AUDIO_BYTES = 384_000;
/** Ours have no look-ahead, so one that takes longer does not work. A user's own may have seconds of it. */
const TIMEOUT_MS = { ours: 5000, own: 15_000 };

export interface EncodingContext {
  ring: TrackRing;
  pipelines: SidePipelines;
  /** As many as the frames that it may keep from the source's pool. */
  loans: Loan[];
  /** How long after its capture the audio that goes with it is sent. Nothing where there is none to keep step with. */
  audioDelayMs: number | undefined;
}

/** One run of one encoder, on frames of one format, into a rendition's ring. */
export class Encoding {
  readonly track: Track;
  private readonly plan: Plan;
  private readonly pipeline: SidePipeline;
  private readonly pacer: FramePacer;
  /** The capture time of timestamp 0. */
  private origin = 0;
  /** Since when it has been offered frames, and has put out nothing. */
  private owing: { since: number; frames: number } | undefined;

  constructor(
    private readonly recipe: RenditionRecipe,
    readonly sourceCaps: string,
    readonly encoder: Encoder | undefined,
    private readonly context: EncodingContext,
  ) {
    this.plan = planFor(recipe, sourceCaps, encoder);
    this.pacer = new FramePacer(this.plan.shape?.framerate === recipe.framerate ? recipe.framerate : undefined);
    this.pipeline = context.pipelines.make(this.plan.description, this.plan.caps);
    if (recipe.pipeline && recipe.bitrate) this.setBitrate(recipe.bitrate);
    this.track = context.ring.connect(this.pipeline.ends, this.clock);
    this.pipeline.start();
  }

  get hasOutput(): boolean {
    return this.track.frames > 0;
  }

  get facts(): Omit<RenditionFacts, "source"> {
    const { elements } = this.pipeline;
    const encoder = elements.find(({ klass }) => klass.includes("Encoder"));
    const input = encoder?.sinkPads[0]?.caps ?? "";
    const side = (name: string): number | undefined => Number(input.match(`${name}=\\(int\\)(\\d+)`)?.[1]) || undefined;
    const { shape, bitrate } = this.plan;
    return {
      caps: this.track.caps,
      reordered: this.track.reordered,
      encoder: encoder?.factory ?? "none",
      width: side("width") ?? shape?.width,
      height: side("height") ?? shape?.height,
      framerate: shape?.framerate && Number(shape.framerate.toFixed(2)),
      bitrate: bitrate ?? bitrateOf(elements)?.get(),
    };
  }

  /** False where that takes a new run. */
  setBitrate(kilobits: number): boolean {
    const bitrate = bitrateOf(this.pipeline.elements);
    bitrate?.set(kilobits);
    if (bitrate?.get() !== kilobits) return false;
    this.plan.bitrate = kilobits;
    return true;
  }

  /** `skipped` is a frame beyond its frame rate, and `dropped` one that it had no room for. */
  offer({ buffer, time, captureTime }: RawFrame, now: number): "taken" | "skipped" | "dropped" {
    const { input } = this.pipeline;
    const pts = this.pacer.admit(time, now);
    if (pts === undefined) return "skipped";
    this.origin = captureTime - pts;
    this.owing ??= { since: now, frames: this.track.frames };
    const isAudio = mediaOf(this.recipe.codec) === "audio";
    if (input.queuedBytes > (isAudio ? MAX_QUEUED_AUDIO_BYTES : 0)) return "dropped";
    const loan = this.context.loans.find(({ isReturned }) => isReturned);
    // A frame in a GPU's memory cannot be copied here.
    if (!loan && memoryOf(this.sourceCaps)) return "dropped";
    const { framerate } = this.plan.shape ?? {};
    input.pushFrame(buffer, pts, framerate ? 1000 / framerate : buffer.time("duration"), loan);
    return "taken";
  }

  /** Moves its packets into the ring, and returns when to call again. Throws its failure as a UserError. */
  advance(now: number): number {
    const { track, owing } = this;
    this.pipeline.check();
    const wake = track.pull(now);
    const timeoutMs = TIMEOUT_MS[this.recipe.pipeline ? "own" : "ours"] + (this.context.audioDelayMs ?? 0);
    if (owing && (track.frames > owing.frames || wake < Infinity)) this.owing = undefined;
    else if (owing && now - owing.since > timeoutMs) {
      throw new UserError(
        `${this.encoder?.factory ?? "its pipeline"} gave nothing for ${Math.round(timeoutMs / 1000)} s`,
      );
    }
    return wake;
  }

  close(): void {
    this.context.ring.disconnect();
    this.pipeline.close();
  }

  private get clock(): TrackClock {
    const { audioDelayMs } = this.context;
    const wallTimeAt = (time: number | undefined): number =>
      time === undefined ? preciseWallTime() : this.origin + time;
    const waitFor = (time: number | undefined): number => {
      const wait = time === undefined ? 0 : wallTimeAt(time) + (audioDelayMs ?? 0) - preciseWallTime();
      return wait > MAX_AHEAD_MS ? 0 : wait;
    };
    return {
      wallTimeAt,
      isPlausible: (time): time is number => time !== undefined,
      waitFor: audioDelayMs === undefined ? undefined : waitFor,
    };
  }
}
