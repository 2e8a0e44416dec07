import { Backoff } from "../../platform/base/backoff";
import { messageOf, UserError } from "../../platform/base/errors";
import { logBug } from "../../platform/base/log";
import type { RenditionEvent, RenditionRecipe } from "../protocol/renditions";
import { EncoderChoice } from "./encoder-choice";
import { Encoding, type EncodingContext } from "./encoding";
import { memoryOf } from "./plan";
import type { FrameSource, FrameTaker, RawFrame } from "./sources";

/** The waits before it is tried again. */
const BACK_OFF_MS = [250, 1000, 2000, 4000];
/** After playing this long, the next failure counts as a first one. */
const HEALTHY_AFTER_MS = 5000;

/** Keeps one rendition going: it finds an encoder that works, follows the source's format, and tries again. */
export class Rendition implements FrameTaker {
  /** The best source that is left to try. Raw frames may be in a memory that no encoder here takes. */
  wants: FrameSource["kind"] = "raw";
  /** Until then it takes no frames. */
  retryAt = 0;
  private choice: EncoderChoice | undefined;
  private encoding: Encoding | undefined;
  private source: FrameSource["kind"] = "raw";
  private readonly backoff = new Backoff(BACK_OFF_MS);
  private startedAt = 0;
  /** The track's `version` when the daemon was last told. */
  private told: number | undefined;
  private figures = { since: 0, frames: 0, droppedFrames: 0 };

  constructor(
    public recipe: RenditionRecipe,
    private readonly context: () => EncodingContext,
    private readonly tell: (event: RenditionEvent) => void,
    now: number,
  ) {
    this.guard(now, () => this.choose(now));
  }

  change(recipe: RenditionRecipe, now: number): void {
    const isOnlyBitrate = Bun.deepEquals({ ...recipe, bitrate: 0 }, { ...this.recipe, bitrate: 0 });
    this.recipe = recipe;
    this.told = undefined;
    if (isOnlyBitrate && recipe.bitrate && this.encoding?.setBitrate(recipe.bitrate)) return;
    this.close();
    if (isOnlyBitrate) return;
    this.choice = undefined;
    this.wants = "raw";
    this.retryAt = now;
  }

  take(frame: RawFrame, source: FrameSource["kind"], now: number): void {
    if (now < this.retryAt) return;
    this.source = source;
    this.guard(now, () => {
      if (this.encoding && this.encoding.sourceCaps !== frame.caps) this.close();
      if (!this.encoding) {
        const choice = this.choose(now);
        if (!choice.isReady(now)) return;
        this.startedAt = now;
        this.encoding = new Encoding(this.recipe, frame.caps, choice.current, this.context());
      }
      const fate = this.encoding.offer(frame, source, now);
      // Frames that come while the encoder starts are not its fault.
      if (fate === "skipped" || !this.encoding.hasOutput) return;
      this.figures.frames++;
      if (fate === "dropped") this.figures.droppedFrames++;
    });
  }

  /** Returns when to call again, if before the next frame or packet. */
  advance(now: number): number {
    let wake = Infinity;
    this.guard(now, () => {
      const { encoding } = this;
      wake = encoding?.advance(now) ?? Infinity;
      if (!encoding?.hasOutput || encoding.track.version === this.told) return;
      if (this.told === undefined) this.figures.since = now;
      this.told = encoding.track.version;
      this.tell({ type: "playing", facts: { ...encoding.facts, source: this.source } });
    });
    return wake;
  }

  /** Call about once a second. */
  report(now: number): void {
    const { since, ...counts } = this.figures;
    if (!this.encoding?.hasOutput || now - since < 500) return;
    this.figures = { since: now, frames: 0, droppedFrames: 0 };
    this.tell({
      type: "figures",
      bitrate: Math.round((8000 * this.encoding.track.takeBytes()) / (now - since)),
      ...counts,
    });
  }

  fail(error: unknown, now: number): void {
    if (!(error instanceof UserError)) logBug(error);
    if (this.encoding?.hasOutput && now - this.startedAt > HEALTHY_AFTER_MS) this.backoff.reset();
    this.close();
    this.choice = undefined;
    this.wants = "raw";
    this.retryAt = now + this.backoff.next();
    this.tell({ type: "failed", message: messageOf(error).replaceAll("\n", "; ") });
  }

  close(): void {
    this.encoding?.close();
    this.encoding = undefined;
    this.told = undefined;
  }

  private choose(now: number): EncoderChoice {
    this.choice ??= new EncoderChoice(this.recipe, now);
    return this.choice;
  }

  private guard(now: number, work: () => void): void {
    try {
      work();
    } catch (error) {
      const { choice, encoding } = this;
      const hasNeverWorked = choice && error instanceof UserError && !encoding?.hasOutput;
      const isInGpu = this.source === "raw" && memoryOf(encoding?.sourceCaps ?? "");
      if (hasNeverWorked && choice.moveOn(now)) this.close();
      else if (hasNeverWorked && isInGpu) {
        this.close();
        this.choice = undefined;
        this.wants = "decoded";
      } else this.fail(error, now);
    }
  }
}
