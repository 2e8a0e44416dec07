/** The renditions that one viewer of `auto` can be moved between. */

import type { TrackFormat } from "../../media/rtp/caps";
import type { Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { Rendition } from "../streams/rendition";
import { RENDITION_WAIT_MS, Selection, started, type TrackPick } from "../streams/selection";
import type { Stream } from "../streams/stream";
import type { Player, Transcoding } from "../streams/transcoding";

/** One that could not be started is not tried for this long. */
const BARRED_MS = 30_000;
/** Of a new measurement. The rate of a second swings with its key frames. */
const SMOOTHING = 0.3;

/** A configured rendition, or `top` for the video that the viewer began with. */
export type Rung = Rendition | "top";

export function smoothed(average: number | undefined, value: number): number {
  return average === undefined ? value : average + SMOOTHING * (value - average);
}

export interface LadderContext {
  stream: Stream;
  transcoding: Transcoding;
  clock: Clock;
}

/** A stream cannot change its codec, so all rungs have that of the first. */
export class Rungs {
  private readonly barredUntil = new WeakMap<Rendition, number>();
  private topBarredUntil = -Infinity;
  private topRate: number | undefined;
  private readonly player: Player;

  constructor(
    private readonly top: TrackPick,
    private readonly format: TrackFormat,
    /** For a browser. */
    player: Player | undefined,
    private readonly context: LadderContext,
  ) {
    const { encoding } = format;
    const canMake = player ? player.codecs : (["H264", "VP8"] as const);
    this.player = {
      codecs: canMake.filter((codec) => codec === encoding),
      objectionTo: (track) =>
        track.encoding === encoding
          ? player?.objectionTo(track)
          : `a viewer of auto began with ${encoding}, and has to stay with it`,
    };
  }

  get isOutdated(): boolean {
    const format = typeof this.top === "number" ? this.context.stream.formatOf(this.top) : this.top.format;
    return format !== undefined && format.encoding !== this.format.encoding;
  }

  /** From the largest down, with none that takes more than `top` does now. `current` is among them even if it could not be started now. */
  list(current: Rung): Rung[] {
    const { stream, clock } = this.context;
    const now = clock.now();
    const lower = stream.offered
      .filter(
        (each) =>
          each === current ||
          (this.mayFit(each) && this.rateOf(each) < this.rateOf("top") && now >= (this.barredUntil.get(each) ?? 0)),
      )
      .sort((a, b) => this.rateOf(b) - this.rateOf(a));
    return current === "top" || now >= this.topBarredUntil ? ["top", ...lower] : lower;
  }

  /** Call about once a second. */
  measure(): void {
    const { top } = this;
    const bitrate = typeof top === "number" ? this.context.stream.bitrate : top.measuredBitrate;
    if (bitrate > 0) this.topRate = smoothed(this.topRate, bitrate / 1000);
  }

  /** In kbit/s. */
  rateOf(rung: Rung): number {
    if (rung === "top") return this.topRate ?? Infinity;
    return Number(rung.control?.value ?? rung.measuredBitrate / 1000);
  }

  bar(rung: Rung): void {
    const until = this.context.clock.now() + BARRED_MS;
    if (rung === "top") this.topBarredUntil = until;
    else this.barredUntil.set(rung, until);
  }

  /** Resolves with the rung's video once that plays. Hold it at once. */
  async start(rung: Rung): Promise<TrackPick> {
    const { stream, transcoding } = this.context;
    let pick = this.top;
    if (rung !== "top") {
      await started(rung, RENDITION_WAIT_MS);
      pick = (await transcoding.adapt(new Selection(stream, [rung]), this.player)).picks[0] as TrackPick;
    }
    const facts = stream.factsOf(typeof pick === "number" ? pick : pick.track);
    const isSame = facts?.encoding === this.format.encoding;
    const objection = facts && (rung !== "top" || !isSame) ? this.player.objectionTo(facts) : undefined;
    if (!facts || objection) throw new Refusal("unplayable", objection ?? "it has stopped");
    return pick;
  }

  private mayFit({ format, recipe }: Rendition): boolean {
    const encoding = format?.encoding ?? (recipe.pipeline ? this.format.encoding : recipe.codec);
    const isConvertible = this.player.codecs.length > 0 && this.context.stream.config.transcode === "auto";
    return encoding === this.format.encoding || isConvertible;
  }
}
