import type { Encoder } from "../../media/pipeline/encoders";
import { UserError } from "../../platform/base/errors";
import type { Loan } from "../../platform/gst/frames";
import { bootTime, dateOffset } from "../../platform/libc/time";
import { MAX_AHEAD_MS } from "../capture-clock";
import { bitrateOf } from "../controls";
import { mediaOf, type RenditionFacts, type RenditionRecipe } from "../protocol/renditions";
import type { SampleClock, Track } from "../track";
import type { TrackRing } from "../track-ring";
import { FramePacer } from "./pacer";
import { KEY_INTERVAL_S, memoryOf, type Plan, planFor } from "./plan";
import type { SidePipeline, SidePipelines } from "./side-pipeline";
import type { FrameSource, RawFrame } from "./sources";

/** A second of stereo at 48 kHz, as floats. */
const MAX_QUEUED_AUDIO_BYTES = 384_000;
/** A decoder puts out what came in a burst at once. An encoder that needs longer than this for one is too slow. */
const BURST = { maxMs: 500, maxBytes: 64 << 20, calmMs: 5000 };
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
  /** The capture time of timestamp 0, since boot. */
  private origin = 0;
  /** When its queue was last seen empty, and when it last had no room for a frame. */
  private readonly queue = { emptyAt: 0, fullAt: -Infinity };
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
  offer(
    { buffer, time, captureTime }: RawFrame,
    source: FrameSource["kind"],
    now: number,
  ): "taken" | "skipped" | "dropped" {
    const { input } = this.pipeline;
    const pts = this.pacer.admit(time, now);
    if (pts === undefined) return "skipped";
    this.origin = captureTime - dateOffset() - pts;
    this.owing ??= { since: now, frames: this.track.frames };
    if (!this.hasRoom(source, now)) {
      if (this.hasOutput) this.queue.fullAt = now;
      return "dropped";
    }
    this.keepKeyFramesComing(now);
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

  private hasRoom(source: FrameSource["kind"], now: number): boolean {
    const { queuedBytes } = this.pipeline.input;
    const { queue } = this;
    if (queuedBytes === 0) queue.emptyAt = now;
    if (queuedBytes === 0 || mediaOf(this.recipe.codec) === "audio") return queuedBytes <= MAX_QUEUED_AUDIO_BYTES;
    // For one that is too slow, a queue would only add delay.
    const takesBursts = source === "decoded" && now - queue.fullAt > BURST.calmMs;
    return takesBursts && queuedBytes < BURST.maxBytes && now - queue.emptyAt < BURST.maxMs;
  }

  /** Our encoders count frames, of which a source may give fewer than its caps say. */
  private keepKeyFramesComing(now: number): void {
    const { ring, keyRequests } = this.context.ring.fanout;
    const last = this.encoder && this.hasOutput ? ring.at(ring.lastKey ?? -1) : undefined;
    if (last && now - last.arrival > 1100 * KEY_INTERVAL_S) keyRequests.request(now);
  }

  private get clock(): SampleClock {
    const { audioDelayMs } = this.context;
    const bootTimeAt = (time: number | undefined): number => (time === undefined ? bootTime() : this.origin + time);
    const waitFor = (time: number | undefined): number => {
      const wait = time === undefined ? 0 : bootTimeAt(time) + (audioDelayMs ?? 0) - bootTime();
      return wait > MAX_AHEAD_MS ? 0 : wait;
    };
    return {
      bootTimeAt,
      isPlausible: (time): time is number => time !== undefined,
      waitFor: audioDelayMs === undefined ? undefined : waitFor,
    };
  }
}
