import type { StreamState, StreamStatus } from "../../common/api/types";
import { Alarm, type Clock } from "../../common/base/clock";
import { redact } from "../../common/base/redact";
import { Refusal } from "../../common/base/refusal";
import type { Order, Report, Stats, TrackClock } from "../../common/channel/messages";
import { needsNewWorker } from "../../common/config/compare";
import type { StreamConfig } from "../../common/config/config";
import { formatOf, type TrackFormat } from "../../common/rtp/caps";
import type { Outlet } from "../delivery/consumer";
import { Tap } from "../delivery/tap";
import { UdpOutlet } from "../delivery/udp-consumer";
import type { Assembly, Engine, Launcher, Probed, Recipe } from "../engine/engine";
import { BitrateSteering, bitrateControl } from "./bitrate";
import { Controls } from "./controls";
import { Supervisor } from "./supervisor";

/** How long a caller who needs the caps waits for a pipeline that is starting, in milliseconds. */
const CAPS_WAIT_MS = 10_000;
const RETRY_WAIT_MS = 3000;
/** A reception report counts towards the stream's loss for this long. */
const REPORT_LIFE = 10_000;

/** One pipeline: whether it should run, what it produces, and who receives it. */
export class Stream {
  readonly outlets = new Set<Outlet>();
  readonly controls = new Controls(() => this.supervisor.worker);
  readonly taps: Tap;
  readonly totals = { packets: 0, bytes: 0, droppedFrames: 0 };
  /** Known once the pipeline has run. */
  formats: TrackFormat[] | undefined;
  /** For each track, whether it has shown B-frames. */
  reordered: boolean[] = [];
  trackCount = 0;
  private readonly launcher: Launcher;
  private readonly supervisor: Supervisor;
  private readonly linger: Alarm;
  private readonly waiters = new Set<() => void>();
  private holders = 0;
  private enabled = false;
  private bitrate = 0;
  private clocks: (TrackClock | null)[] = [];
  private steering: BitrateSteering | undefined;
  private probing: Promise<Probed | undefined> | undefined;

  /** It begins disabled. */
  constructor(
    public config: StreamConfig,
    assembly: Assembly,
    readonly engine: Engine,
    readonly clock: Clock,
    private readonly onChange: () => void,
  ) {
    this.linger = new Alarm(clock);
    this.taps = new Tap(
      clock,
      (order) => this.order(order),
      () => this.formats,
    );
    this.launcher = engine.launcher();
    this.supervisor = new Supervisor(this.launcher, clock, {
      name: config.name,
      recipe: () => this.recipe,
      stallTimeout: () => this.config.stall_timeout * 1000 || Infinity,
      started: () => this.announceTargets(),
      changed: () => this.changed(),
      report: (report) => this.hear(report),
      tap: (message) => this.taps.receive(message),
    });
    this.configure(config, assembly);
  }

  get name(): string {
    return this.config.name;
  }

  get state(): StreamState {
    return this.enabled ? this.supervisor.state.kind : "disabled";
  }

  configure(config: StreamConfig, assembly: Assembly): void {
    const isNew = needsNewWorker(this.config, config);
    const sameRange = !isNew && Bun.deepEquals(this.config.adaptive_bitrate, config.adaptive_bitrate);
    const wasRunning = this.supervisor.state.kind !== "idle";
    const steered = bitrateControl(config, assembly.controls);
    this.config = config;
    this.trackCount = assembly.tracks;
    this.controls.configure(assembly.controls, !isNew);
    if (!sameRange || !this.steering || !steered) {
      const range = config.adaptive_bitrate;
      this.steering = range && steered ? new BitrateSteering(range, steered, this.controls) : undefined;
    }
    if (isNew) {
      this.formats = undefined;
      void this.supervisor.stop();
      if (wasRunning) this.supervisor.start();
    }
    this.followDemand();
  }

  enable(): void {
    this.enabled = true;
    this.followDemand();
    this.onChange();
  }

  /** Resolves once the camera is free. */
  disable(): Promise<void> {
    this.enabled = false;
    this.linger.clear();
    const stopped = this.supervisor.stop();
    this.changed();
    return stopped;
  }

  async close(): Promise<void> {
    await this.disable();
    this.launcher.close();
  }

  /** Keeps the pipeline running until the returned function is called, once. */
  hold(): () => void {
    this.requireEnabled();
    this.holders++;
    this.followDemand();
    return () => {
      this.holders--;
      this.followDemand();
    };
  }

  order(order: Order): void {
    this.supervisor.worker?.order(order);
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
  async ready(timeout: number): Promise<void> {
    this.supervisor.hurry();
    if (this.state === "starting" || this.state === "retrying") await this.nextChange(timeout);
    this.requireEnabled();
    const { state } = this.supervisor;
    if (state.kind === "retrying") throw new Refusal("unavailable", `stream "${this.name}" fails: ${state.error}`);
  }

  /** The tracks' formats. An idle stream is probed, once. */
  async describe(): Promise<TrackFormat[]> {
    if (this.state === "retrying") await this.ready(RETRY_WAIT_MS);
    if (!this.formats && this.state === "idle") await this.probe();
    if (!this.formats) await this.ready(CAPS_WAIT_MS);
    this.requireEnabled();
    if (this.formats) return this.formats;
    throw new Refusal("unavailable", `stream "${this.name}" has given no packet yet; try again`);
  }

  async graph(): Promise<string> {
    this.requireNativeEngine("graph");
    const probed = this.state === "idle" ? await this.probe() : undefined;
    if (!probed) await this.ready(CAPS_WAIT_MS);
    const graph = probed?.graph ?? (await this.supervisor.worker?.ask({ type: "graph" }));
    if (graph === undefined) throw new Refusal("unavailable", `stream "${this.name}" has just stopped; try again`);
    return redact(String(graph));
  }

  ssrcOf(track: number): number | undefined {
    return this.clocks[track]?.ssrc;
  }

  noteLoss(loss: number): void {
    this.steering?.rate.report(loss, this.clock.now());
  }

  status(clients: number): StreamStatus {
    const { state, restarts, lastError } = this.supervisor;
    const since = this.clock.now() - REPORT_LIFE;
    const losses = Array.from(this.outlets, ({ reception }) =>
      reception && reception.at > since ? reception.loss : 0,
    );
    return {
      name: this.name,
      state: this.state,
      clients,
      restarts,
      error: state.kind === "retrying" ? state.error : null,
      last_error: lastError ?? null,
      pipeline: redact(this.config.pipeline),
      tracks: (this.formats ?? []).map(({ media, encoding, caps }) => ({ media, encoding, caps })),
      bitrate: state.kind === "playing" ? this.bitrate : 0,
      loss: Math.max(0, ...losses),
    };
  }

  private get recipe(): Recipe {
    return { pipeline: this.config.pipeline, values: this.controls.values };
  }

  private probe(): Promise<Probed | undefined> {
    this.probing ??= this.supervisor
      .whileIdle(async (signal) => {
        const probed = await this.engine.probe(this.recipe, signal);
        if (!signal.aborted) this.formats = probed.caps.map(formatOf);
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

  private changed(): void {
    for (const wake of this.waiters) wake();
    this.onChange();
  }

  private nextChange(timeout: number): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.clock.after(timeout, () => wake());
      const wake = (): void => {
        cancel();
        this.waiters.delete(wake);
        resolve();
      };
      this.waiters.add(wake);
    });
  }

  private announceTargets(): void {
    for (const outlet of this.outlets) if (outlet instanceof UdpOutlet) outlet.announce();
    this.taps.request();
  }

  private hear(report: Report): void {
    if (report.type === "playing") {
      this.formats = report.caps.map(formatOf);
      this.clocks = report.clocks ?? [];
      this.reordered = report.reordered ?? [];
      this.taps.pump();
      this.onChange();
    } else if (report.type === "first") {
      for (const outlet of this.outlets) {
        if (outlet instanceof UdpOutlet && outlet.id === report.id) outlet.first(report.packet);
      }
    } else if (report.type === "stats") this.account(report);
  }

  private account({ bitrate, clocks, targets }: Stats): void {
    this.bitrate = bitrate;
    this.clocks = clocks;
    const fromWorker = new Map(targets.map((delivery) => [delivery.id, delivery]));
    for (const outlet of this.outlets) {
      const delivery = outlet.account(fromWorker, clocks[outlet.track]);
      this.totals.packets += delivery?.packets ?? 0;
      this.totals.bytes += delivery?.bytes ?? 0;
      this.totals.droppedFrames += delivery?.droppedFrames ?? 0;
    }
    if (this.state === "playing") this.steering?.step(this.clock.now());
  }
}
