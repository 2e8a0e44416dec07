/** The renditions that one viewer of `auto` can be moved between. */

import { ENCODED_CODECS } from "../../media/codecs";
import type { TrackFormat } from "../../media/rtp/caps";
import type { Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { Rendition } from "../streams/rendition";
import { RENDITION_WAIT_MS, Selection, started, type TrackPick } from "../streams/selection";
import type { Stream } from "../streams/stream";
import type { Capabilities, Transcoding } from "../streams/transcoding";

/** A rendition that could not be started is not tried again for this long. */
const BARRED_MS = 30_000;
/** Of a new measurement. The rate of a second swings with its key frames. */
const SMOOTHING = 0.3;

/** A configured rendition, or `original` for the video that the viewer began with. */
export type Quality = Rendition | "original";

export function smoothed(average: number | undefined, value: number): number {
  return average === undefined ? value : average + SMOOTHING * (value - average);
}

export interface LadderContext {
  stream: Stream;
  transcoding: Transcoding;
  clock: Clock;
}

/** A bitrate ladder. A viewer's codec cannot change, so all of its qualities have the codec of the original. */
export class Ladder {
  private readonly barredUntil = new WeakMap<Rendition, number>();
  private originalBarredUntil = -Infinity;
  private originalRate: number | undefined;
  private readonly capabilities: Capabilities;

  constructor(
    private readonly original: TrackPick,
    private readonly format: TrackFormat,
    /** For a browser. */
    capabilities: Capabilities | undefined,
    private readonly context: LadderContext,
  ) {
    const { encoding } = format;
    const canMake = capabilities ? capabilities.codecs : ENCODED_CODECS.map(({ name }) => name);
    this.capabilities = {
      codecs: canMake.filter((codec) => codec === encoding),
      objectionTo: (track) =>
        track.encoding === encoding
          ? capabilities?.objectionTo(track)
          : `a viewer of auto began with ${encoding}, and has to stay with it`,
    };
  }

  get isOutdated(): boolean {
    const format =
      typeof this.original === "number" ? this.context.stream.formatOf(this.original) : this.original.format;
    return format !== undefined && format.encoding !== this.format.encoding;
  }

  /** From the largest down, with none that takes more than `original` does now. `current` is among them even if it could not be started now. */
  list(current: Quality): Quality[] {
    const { stream, clock } = this.context;
    const now = clock.now();
    const lower = stream.offered
      .filter(
        (each) =>
          each === current ||
          (this.mayFit(each) &&
            this.rateOf(each) < this.rateOf("original") &&
            now >= (this.barredUntil.get(each) ?? 0)),
      )
      .sort((a, b) => this.rateOf(b) - this.rateOf(a));
    return current === "original" || now >= this.originalBarredUntil ? ["original", ...lower] : lower;
  }

  /** Call about once a second. */
  measure(): void {
    const { original } = this;
    const bitrate = typeof original === "number" ? this.context.stream.bitrate : original.measuredBitrate;
    if (bitrate > 0) this.originalRate = smoothed(this.originalRate, bitrate / 1000);
  }

  /** In kbit/s. */
  rateOf(quality: Quality): number {
    if (quality === "original") return this.originalRate ?? Infinity;
    return Number(quality.control?.value ?? quality.measuredBitrate / 1000);
  }

  bar(quality: Quality): void {
    const until = this.context.clock.now() + BARRED_MS;
    if (quality === "original") this.originalBarredUntil = until;
    else this.barredUntil.set(quality, until);
  }

  /** Resolves with the quality's video once that plays. Hold it at once. */
  async start(quality: Quality): Promise<TrackPick> {
    const { stream, transcoding } = this.context;
    let pick = this.original;
    if (quality !== "original") {
      await started(quality, RENDITION_WAIT_MS);
      pick = (await transcoding.adapt(new Selection(stream, [quality]), this.capabilities)).picks[0] as TrackPick;
    }
    const facts = stream.factsOf(typeof pick === "number" ? pick : pick.track);
    const isSame = facts?.encoding === this.format.encoding;
    const objection = facts && (quality !== "original" || !isSame) ? this.capabilities.objectionTo(facts) : undefined;
    if (!facts || objection) throw new Refusal("unplayable", objection ?? "it has stopped");
    return pick;
  }

  private mayFit({ format, recipe }: Rendition): boolean {
    const encoding = format?.encoding ?? (recipe.pipeline ? this.format.encoding : recipe.codec);
    const isConvertible = this.capabilities.codecs.length > 0 && this.context.stream.config.transcode === "auto";
    return encoding === this.format.encoding || isConvertible;
  }
}
