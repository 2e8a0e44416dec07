import type { Control, RenditionStatus } from "../../api/types";
import { BITRATE_RANGE, bitrateFor } from "../../media/pipeline/encoders";
import { formatOf, type TrackFormat } from "../../media/rtp/caps";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { log } from "../../platform/base/log";
import { ProblemLog } from "../../platform/base/problem-log";
import { redact } from "../../platform/base/redact";
import { Refusal } from "../../platform/base/refusal";
import { Waiters } from "../../platform/base/waiters";
import type { Command } from "../../worker/protocol/messages";
import {
  dropsTooMany,
  mediaOf,
  type RenditionEvent,
  type RenditionFacts,
  type RenditionRecipe,
} from "../../worker/protocol/renditions";

/** It outlasts the gaps between one viewer's requests, such as DESCRIBE and SETUP, whatever `linger` says. */
const MIN_LINGER_MS = 1000;
/** It counts as too slow after dropping too many frames for this many seconds in a row. */
const TOO_SLOW_SECONDS = 3;

/** What a rendition needs of its stream. */
export interface RenditionHost {
  readonly streamName: string;
  readonly clock: Clock;
  lingerMs(): number;
  /** Whether the stream has a worker, or is about to. */
  isRunning(): boolean;
  send(command: Command): void;
  warn(cause: string, message: string | undefined): void;
  /** Its state or its format has changed. */
  changed(rendition: Rendition): void;
}

export interface RenditionPlan {
  name: string;
  recipe: RenditionRecipe;
  /** Why it is needed, for an automatic one. */
  reason?: string;
  /** What has it to itself, and sets its bitrate. */
  owner?: string;
  /** Its failure is no fault: what it is made from may not exist. */
  isTentative?: boolean;
  /** In kbit/s: what the encoder in the recipe's own pipeline is set to. */
  ownBitrate?: number;
}

type State = { kind: "idle" | "starting" | "playing" } | { kind: "retrying"; error: string };

/** One further encoding of a stream. The worker runs it while someone holds it. */
export class Rendition {
  state: State = { kind: "idle" };
  /** Known once it has run. */
  format: TrackFormat | undefined;
  facts: RenditionFacts | undefined;
  /** Over the last second, in bit/s. */
  measuredBitrate = 0;
  /** In kbit/s: what `setBitrate` has put in the place of the config's. */
  chosenBitrate: number | undefined;
  /** It is no longer in the config. */
  readonly removed = new Emitter();
  private readonly linger: Alarm;
  private readonly waiters: Waiters;
  private holders = 0;
  private droppedFrames = 0;
  private slowSeconds = 0;
  private readonly problems = new ProblemLog();

  constructor(
    readonly track: number,
    public plan: RenditionPlan,
    private readonly host: RenditionHost,
  ) {
    this.linger = new Alarm(host.clock);
    this.waiters = new Waiters(host.clock);
  }

  get name(): string {
    return this.plan.name;
  }

  get media(): "video" | "audio" {
    return mediaOf(this.plan.recipe.codec);
  }

  get isAutomatic(): boolean {
    return this.plan.reason !== undefined;
  }

  get isHeld(): boolean {
    return this.holders > 0;
  }

  /** With the bitrate that an operator has set. */
  get recipe(): RenditionRecipe {
    return { ...this.plan.recipe, bitrate: this.chosenBitrate ?? this.plan.recipe.bitrate };
  }

  /** Nothing where its own pipeline has no bitrate to set. */
  get control(): Control | undefined {
    const { bitrate, pipeline, height = 720, framerate = 30 } = this.recipe;
    const { ownBitrate } = this.plan;
    if (pipeline && ownBitrate === undefined) return undefined;
    return {
      name: `rendition.${this.name}.bitrate`,
      type: "integer",
      value:
        bitrate ?? ownBitrate ?? this.facts?.bitrate ?? bitrateFor({ width: (16 * height) / 9, height, framerate }),
      description: `Bitrate of the rendition "${this.name}" in kbit/s`,
      ...BITRATE_RANGE,
      bits_per_unit: 1000,
    };
  }

  /** In kbit/s. Nothing where the config leaves it to the picture's size. */
  get configuredBitrate(): number | undefined {
    return this.plan.recipe.bitrate ?? this.plan.ownBitrate;
  }

  /** With none, it has the config's again. */
  setBitrate(bitrate: number | undefined): void {
    if (bitrate === this.chosenBitrate) return;
    this.chosenBitrate = bitrate;
    // The facts of its last run have the bitrate that was chosen then.
    if (bitrate === undefined && this.state.kind === "idle") this.forget();
    this.tellWorker();
  }

  /** Its viewers stay. What an operator has set lasts for as long as the recipe does. */
  replan(plan: RenditionPlan): void {
    const isSame = Bun.deepEquals(plan.recipe, this.plan.recipe);
    this.plan = plan;
    if (isSame) return;
    this.chosenBitrate = undefined;
    if (this.state.kind === "idle") this.forget();
    this.tellWorker();
  }

  /** What it was made from has changed. */
  forget(): void {
    this.format = this.facts = undefined;
  }

  /** Keeps it running, while its stream runs, until the returned function is called, once. */
  hold(): () => void {
    this.holders++;
    this.linger.clear();
    if (this.state.kind === "idle") this.start();
    return () => {
      if (--this.holders > 0 || this.state.kind === "idle") return;
      // Nobody would come back to an automatic one that fails.
      if (this.isAutomatic && this.state.kind === "retrying") this.stop();
      else this.linger.set(Math.max(MIN_LINGER_MS, this.host.lingerMs()), () => this.stop());
    };
  }

  /** For a holder. Refuses if it fails, or gives no packet in time. */
  async ready(timeoutMs: number): Promise<void> {
    await this.waiters.until(() => this.state.kind !== "starting", timeoutMs);
    const { state } = this;
    if (state.kind === "playing") return;
    const cause = state.kind === "retrying" ? `fails: ${state.error}` : "has given no packet yet; try again";
    throw new Refusal("unavailable", `rendition "${this.name}" ${cause}`);
  }

  /** A worker has gone, or a new one has come. */
  startOver(): void {
    if (this.state.kind !== "idle") this.start();
  }

  stop(): void {
    this.linger.clear();
    if (this.state.kind === "idle") return;
    this.host.send({ type: "rendition", track: this.track });
    this.enter({ kind: "idle" });
  }

  handleEvent(event: RenditionEvent): void {
    if (this.state.kind === "idle") return;
    if (event.type === "playing") {
      this.facts = event.facts;
      this.format = formatOf(event.facts.caps);
      this.problems.recovered(`${this.label} is playing again`);
      this.problems.forget();
      this.enter({ kind: "playing" });
    } else if (event.type === "failed") this.fail(redact(event.message));
    else {
      this.measuredBitrate = event.bitrate;
      this.droppedFrames += event.droppedFrames;
      this.slowSeconds = dropsTooMany(event) ? this.slowSeconds + 1 : 0;
      const advice = this.isAutomatic ? "" : "; lower its height or framerate";
      this.warn(this.slowSeconds >= TOO_SLOW_SECONDS ? `drops frames, as its encoder is too slow${advice}` : undefined);
    }
  }

  status(): Omit<RenditionStatus, "clients"> {
    const { state, facts, plan } = this;
    return {
      name: plan.name,
      state: this.host.isRunning() ? state.kind : "idle",
      error: state.kind === "retrying" ? state.error : null,
      automatic: this.isAutomatic,
      reason: plan.reason ?? null,
      media: this.media,
      encoding: this.format?.encoding ?? null,
      encoder: facts?.encoder ?? null,
      source: facts?.source ?? null,
      width: facts?.width ?? null,
      height: (facts ?? plan.recipe).height ?? null,
      framerate: (facts ?? plan.recipe).framerate ?? null,
      bitrate: this.measuredBitrate,
      dropped_frames: this.droppedFrames,
    };
  }

  private get label(): string {
    return `${this.host.streamName}: rendition "${this.name}"`;
  }

  private start(): void {
    this.enter({ kind: "starting" });
    this.tellWorker();
  }

  private tellWorker(): void {
    if (this.state.kind !== "idle") this.host.send({ type: "rendition", track: this.track, recipe: this.recipe });
  }

  private fail(error: string): void {
    const isExpected = this.plan.isTentative && !this.format;
    if (isExpected) log.debug(`${this.label} fails: ${error}`);
    else this.problems.failed("warning", `${this.label} fails: ${error}`);
    this.enter({ kind: "retrying", error }, isExpected ? undefined : `fails: ${error}`);
  }

  private enter(state: State, warning?: string): void {
    this.state = state;
    this.slowSeconds = 0;
    if (state.kind !== "playing") this.measuredBitrate = 0;
    this.warn(warning);
    this.waiters.wake();
    this.host.changed(this);
  }

  private warn(trouble: string | undefined): void {
    this.host.warn(`rendition ${this.name}`, trouble && `rendition "${this.name}" ${trouble}`);
  }
}
