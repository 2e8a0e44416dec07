import type { StreamState, StreamStatus } from "../../api/types";
import { bareUrlOf } from "../../media/pipeline/sources";
import { formatOf, type TrackFormat } from "../../media/rtp/caps";
import type { LinkReport } from "../../media/rtp/link";
import type { TapMessage } from "../../media/rtp/tap-messages";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { log } from "../../platform/base/log";
import { maskPasswords, maskUrlsInCaps } from "../../platform/base/redact";
import { Refusal } from "../../platform/base/refusal";
import { Waiters } from "../../platform/base/waiters";
import { Warnings } from "../../platform/base/warnings";
import type { Assembly, Probed, Recipe } from "../../worker/protocol/jobs";
import { type Command, MAX_TRACKS, type Report, type Still } from "../../worker/protocol/messages";
import { needsNewWorker } from "../config/compare";
import type { StreamConfig } from "../config/config";
import type { Engine, Launcher } from "../engine/engine";
import { BitrateSteering, bitrateControl } from "./bitrate";
import { Controls } from "./controls";
import type { Rendition } from "./rendition";
import { Renditions } from "./renditions";
import { Supervisor } from "./supervisor";

/** How long a caller waits to hear whether a cold or failing pipeline starts. */
export const START_WAIT_MS = 3000;
/** How long a caller who needs the caps waits for a pipeline that is starting. */
const CAPS_WAIT_MS = 10_000;
/** How long a caller waits to learn whether video that has just started has B-frames. */
const TRAITS_WAIT_MS = 2000;

/** A track's format, with what its packets have shown. */
export interface TrackFacts extends TrackFormat {
  /** It has B-frames. */
  reordered: boolean;
  /** It has recovery points in the place of IDR frames. */
  gradual: boolean;
}

/** One pipeline: whether it should run, and what it produces. It knows no viewer, and speaks through its emitters. */
export class Stream {
  readonly controls: Controls = new Controls(
    () => this.supervisor.worker,
    () => this.offered,
    {
      now: () => this.clock.now(),
      askIdle: (question) => this.engine.askIdle(this.config.pipeline, question),
    },
  );
  readonly renditions: Renditions;
  /** Its state or formats have changed, or it has failed again. */
  readonly changed = new Emitter();
  readonly tracksChanged = new Emitter();
  /** It takes no more viewers, for this reason. */
  readonly disabled = new Emitter<[reason: string]>();
  /** Its pipeline is about to be replaced by another. */
  readonly replacing = new Emitter();
  /** A new worker is there, which knows of no consumer yet. */
  readonly workerStarted = new Emitter();
  readonly workerEnded = new Emitter();
  readonly reported = new Emitter<[Report]>();
  readonly tapped = new Emitter<[TapMessage]>();
  readonly warnings = new Warnings();
  /** Known once the pipeline has run. */
  formats: TrackFormat[] | undefined;
  /** The size and rate of its video, where the pipeline knows them. */
  pictureCaps: string | undefined;
  /** For each track, whether it has shown B-frames. */
  reordered: boolean[] = [];
  trackCount = 0;
  /** Of all of the pipeline's tracks over the last second, in bit/s. */
  bitrate = 0;
  /** The same over several seconds, which evens out the key frames. */
  meanBitrate = 0;
  private readonly launcher: Launcher;
  private readonly supervisor: Supervisor;
  private readonly linger: Alarm;
  private readonly waiters: Waiters;
  private gradual: boolean[] = [];
  private isYoung = false;
  /** The causes of the warnings that end with the worker. */
  private readonly workerWarnings = new Set<string>();
  private holders = 0;
  private enabled = false;
  private lastErrorAt: string | null = null;
  private steering: BitrateSteering | undefined;
  private probing: Promise<Probed | undefined> | undefined;

  /** It begins disabled. */
  constructor(
    public config: StreamConfig,
    assembly: Assembly,
    private readonly engine: Engine,
    private readonly clock: Clock,
  ) {
    this.linger = new Alarm(clock);
    this.waiters = new Waiters(clock);
    this.renditions = new Renditions({
      streamName: config.name,
      clock,
      lingerMs: () => this.config.linger * 1000,
      isRunning: () => this.state !== "idle" && this.state !== "disabled",
      send: (command) => this.send(command),
      warn: (cause, message) => this.warnings.set(cause, message),
      changed: () => this.changed.emit(),
    });
    this.launcher = engine.launcher();
    this.supervisor = new Supervisor(this.launcher, clock, {
      name: config.name,
      recipe: () => this.recipe,
      stallTimeoutMs: () => this.config.stall_timeout * 1000 || Infinity,
      started: () => this.workerStarted.emit(),
      ended: () => this.workerEnded.emit(),
      changed: () => this.handleStateChange(),
      report: (report) => this.handleReport(report),
      tap: (message) => this.tapped.emit(message),
    });
    this.workerEnded.on(() => this.forgetWorkerWarnings());
    // Before any other listener, since a consumer needs its rendition to be there.
    for (const event of [this.workerStarted, this.workerEnded]) {
      event.on(() => {
        for (const rendition of this.renditions.all) rendition.startOver();
      });
    }
    this.warnings.changed.on(() => this.changed.emit());
    this.configure(config, assembly);
  }

  get name(): string {
    return this.config.name;
  }

  get state(): StreamState {
    return this.enabled ? this.supervisor.state.kind : "disabled";
  }

  /** The configured renditions, unless it is known that none can be made. */
  get offered(): Rendition[] {
    const hasVideo = this.formats?.some(({ media }) => media === "video") ?? true;
    return hasVideo && this.engine.name === "native" ? this.renditions.configured : [];
  }

  /** Of one of the pipeline's tracks, or of a rendition's. */
  formatOf(track: number): TrackFormat | undefined {
    return track < MAX_TRACKS ? this.formats?.[track] : this.renditions.at(track)?.format;
  }

  factsOf(track: number): TrackFacts | undefined {
    const format = this.formatOf(track);
    const reordered = this.reordered[track] ?? this.renditions.at(track)?.facts?.reordered ?? false;
    return format && { ...format, reordered, gradual: this.gradual[track] ?? false };
  }

  /** A changed pipeline needs `restartAfter` first. */
  configure(config: StreamConfig, assembly: Assembly): void {
    const samePipeline = !needsNewWorker(this.config, config);
    const range = config.adaptive_bitrate;
    const steered = bitrateControl(config, assembly.controls);
    if (!samePipeline || !Bun.deepEquals(this.config.adaptive_bitrate, range)) {
      this.steering?.close();
      this.steering = undefined;
    }
    this.config = config;
    if (!samePipeline || !bareUrlOf(config.pipeline) || this.trackCount === 0) this.trackCount = assembly.tracks;
    this.controls.configure(assembly, samePipeline);
    this.renditions.configure(config.renditions, assembly);
    if (range && steered) this.steering ??= new BitrateSteering(range, steered, this.controls);
    this.followDemand();
  }

  /** Stops its worker, and starts no other before `released`. Resolves once its own camera is free. */
  restartAfter(released: Promise<unknown>): Promise<void> {
    const wasRunning = this.supervisor.state.kind !== "idle";
    this.replacing.emit();
    this.formats = this.pictureCaps = undefined;
    for (const rendition of this.renditions.configured) rendition.forget();
    // The new pipeline may not need them, and their viewers come back by themselves.
    for (const rendition of this.renditions.all) if (rendition.isAutomatic) this.renditions.remove(rendition);
    const stopped = this.supervisor.stop();
    this.supervisor.waitFor(released);
    if (wasRunning) this.supervisor.start();
    return stopped;
  }

  enable(): void {
    this.enabled = true;
    this.followDemand();
    this.changed.emit();
  }

  /** Resolves once the camera is free. */
  disable(reason = "the stream was stopped"): Promise<void> {
    this.enabled = false;
    this.linger.clear();
    const stopped = this.supervisor.stop();
    this.disabled.emit(reason);
    this.handleStateChange();
    return stopped;
  }

  async close(reason: string): Promise<void> {
    await this.disable(reason);
    this.launcher.close();
  }

  /** Keeps the pipeline running until the returned function is called, once. */
  hold(): () => void {
    this.requireEnabled();
    return this.keepRunning();
  }

  /** As `hold`, but it waits while the stream is disabled. */
  keepRunning(): () => void {
    this.holders++;
    this.followDemand();
    return () => {
      this.holders--;
      this.followDemand();
    };
  }

  /** To the current worker, if there is one. */
  send(command: Command): void {
    this.supervisor.worker?.send(command);
  }

  requireEnabled(): void {
    if (this.enabled) return;
    throw new Refusal("unavailable", `stream "${this.name}" is disabled; the START_STREAM camera command enables it`);
  }

  requireNativeEngine(feature: string): void {
    if (this.engine.name === "native") return;
    throw new Refusal("unsupported", `the gst-launch engine has no ${feature}; set [main] engine = native`);
  }

  /** Waits for a start or a retry to succeed or fail. Refuses if no media can come; returns if some still may. */
  async ready(timeoutMs: number): Promise<void> {
    this.supervisor.hurry();
    if (this.state === "starting" || this.state === "retrying") await this.waiters.next(timeoutMs);
    this.requireEnabled();
    const { state } = this.supervisor;
    if (state.kind === "retrying") throw new Refusal("unavailable", `stream "${this.name}" fails: ${state.error}`);
  }

  /** The tracks' formats. An idle stream is probed, once. */
  async describe(): Promise<TrackFormat[]> {
    if (this.state === "retrying") await this.ready(START_WAIT_MS);
    if (!this.formats && this.state === "idle") await this.probe();
    if (!this.formats) await this.ready(CAPS_WAIT_MS);
    this.requireEnabled();
    if (this.formats) return this.formats;
    throw new Refusal("unavailable", `stream "${this.name}" has given no packet yet; try again`);
  }

  /** Waits, within a bound, until enough frames have come to show any B-frames. */
  traitsKnown(): Promise<void> {
    return this.waiters.until(() => this.state !== "playing" || !this.isYoung, TRAITS_WAIT_MS);
  }

  async graph(): Promise<string> {
    this.requireNativeEngine("graph");
    const probed = this.state === "idle" ? await this.probe() : undefined;
    if (!probed) await this.ready(CAPS_WAIT_MS);
    const graph = probed?.graph ?? (await this.supervisor.worker?.ask({ type: "graph" }));
    if (graph === undefined) throw new Refusal("unavailable", `stream "${this.name}" has just stopped; try again`);
    return maskPasswords(String(graph));
  }

  /** A picture from the running worker. Nothing if it has none soon. */
  async still(track: number): Promise<Still | undefined> {
    return this.supervisor.worker?.ask({ type: "still", track }).catch(() => undefined);
  }

  /** Whether `adaptive_bitrate` can still answer congestion of this track. */
  canLowerBitrate(track: number): boolean {
    return this.isSteered(track) && (this.steering?.canLower ?? false);
  }

  noteLink(track: number, link: LinkReport): void {
    if (this.isSteered(track)) this.steering?.report(link, this.clock.now());
  }

  status(): Pick<
    StreamStatus,
    | "name"
    | "state"
    | "restarts"
    | "error"
    | "last_error"
    | "last_error_at"
    | "pipeline"
    | "tracks"
    | "bitrate"
    | "warnings"
  > {
    const { state, restarts, lastError } = this.supervisor;
    return {
      name: this.name,
      state: this.state,
      restarts,
      error: state.kind === "retrying" ? state.error : null,
      last_error: lastError ?? null,
      last_error_at: this.lastErrorAt,
      pipeline: maskPasswords(this.config.pipeline),
      tracks: (this.formats ?? []).map(({ media, encoding, caps }) => ({ media, encoding, caps })),
      bitrate: state.kind === "playing" ? this.bitrate : 0,
      warnings: this.warnings.all,
    };
  }

  /** The pipeline's video, or where it has none, its audio. Its bitrate is of no help to a rendition's viewer. */
  private isSteered(track: number): boolean {
    const { formats = [] } = this;
    return formats[track]?.media === "video" || (track < MAX_TRACKS && !formats.some(({ media }) => media === "video"));
  }

  private get recipe(): Recipe {
    const { pipeline, command, fingerprint, controls } = this.config;
    return { pipeline, command, fingerprint, controls, values: this.controls.values };
  }

  /** A bare URL shows its tracks only when it runs. */
  private learnFormats({ caps, pictureCaps }: Omit<Probed, "graph">): void {
    this.pictureCaps = pictureCaps;
    this.formats = caps.map((each) => formatOf(maskUrlsInCaps(each)));
    if (caps.length === this.trackCount || !bareUrlOf(this.config.pipeline)) return;
    this.trackCount = caps.length;
    this.tracksChanged.emit();
  }

  private probe(): Promise<Probed | undefined> {
    this.probing ??= this.supervisor
      .whileIdle(async (signal) => {
        const probed = await this.engine.probe(this.recipe, signal);
        if (!signal.aborted) this.learnFormats(probed);
        return probed;
      })
      .finally(() => {
        this.probing = undefined;
      });
    return this.probing;
  }

  private followDemand(): void {
    if (!this.enabled) return;
    if (this.holders > 0 || !this.config.on_demand) {
      this.linger.clear();
      this.supervisor.start();
    } else if (this.state !== "idle" && !this.linger.isSet) {
      this.linger.set(this.config.linger * 1000, () => {
        // Caps from before a failure would promise a stream that is not there.
        if (this.state === "retrying") this.formats = undefined;
        void this.supervisor.stop();
      });
    }
  }

  private warnOfWorker(cause: string, message: string | undefined): void {
    if (message) log.warning(`${this.name}: ${message}`);
    else if (this.workerWarnings.has(cause)) log.info(`${this.name}: its ${cause} works again`);
    if (message) this.workerWarnings.add(cause);
    else this.workerWarnings.delete(cause);
    this.warnings.set(cause, message);
  }

  private forgetWorkerWarnings(): void {
    for (const cause of this.workerWarnings) this.warnings.set(cause, undefined);
    this.workerWarnings.clear();
  }

  private handleStateChange(): void {
    if (this.state === "retrying") this.lastErrorAt = new Date().toISOString();
    this.waiters.wake();
    this.changed.emit();
  }

  private handleReport(report: Report): void {
    if (report.type === "playing") {
      this.learnFormats(report);
      this.reordered = report.reordered ?? [];
      this.gradual = report.gradual ?? [];
      this.isYoung = report.isYoung ?? false;
      if (this.state === "playing") this.waiters.wake();
      this.changed.emit();
    }
    if (report.type === "rendition") this.renditions.at(report.track)?.handleEvent(report.event);
    if (report.type === "warning") this.warnOfWorker(report.cause, report.message);
    this.reported.emit(report);
    if (report.type !== "stats") return;
    this.bitrate = report.bitrate;
    this.meanBitrate = this.meanBitrate > 0 ? 0.75 * this.meanBitrate + 0.25 * report.bitrate : report.bitrate;
    if (this.state === "playing") this.steering?.step(this.clock.now());
  }
}
