import { listElements } from "../../media/pipeline/elements";
import { causeOfSilence } from "../../media/pipeline/remedies";
import { Backoff } from "../../platform/base/backoff";
import { Alarm, type Clock } from "../../platform/base/clock";
import { messageOf } from "../../platform/base/errors";
import { ProblemLog } from "../../platform/base/problem-log";
import { redact } from "../../platform/base/redact";
import type { Recipe } from "../../worker/protocol/jobs";
import { type Report, STATS_INTERVAL_MS } from "../../worker/protocol/messages";
import type { Launcher, Worker, WorkerListener } from "../engine/engine";

/** The waits before a restart. */
const BACK_OFF_MS = [0, 250, 500, 1000, 2000, 4000];
/** After playing this long, the next failure counts as a first one. */
const HEALTHY_AFTER_MS = 1000;
/** After playing this long, a failure is logged again even if it is the same as the last. */
const FORGOTTEN_AFTER_MS = 300_000;
/** A playing worker that says nothing for this long is frozen. */
const MAX_SILENCE_MS = 5000;
/** A caller may bring the next attempt forward, but not closer than this to the previous one. */
const MIN_RETRY_GAP_MS = 500;

export type RunState =
  { kind: "idle" } | { kind: "starting" } | { kind: "playing"; since: number } | { kind: "retrying"; error: string };

export interface Supervised extends WorkerListener {
  readonly name: string;
  recipe(): Recipe;
  /** Infinity for never. */
  stallTimeoutMs(): number;
  /** A new worker is there, with no consumers yet. */
  started(): void;
  /** The worker has failed or been told to stop. Nothing more is heard from it. */
  ended(): void;
  /** Called at every change of state, and at each further failure. */
  changed(): void;
}

/** Keeps one stream's worker running while it is wanted. A camera is exclusive, so two children never overlap. */
export class Supervisor {
  state: RunState = { kind: "idle" };
  worker: Worker | undefined;
  restarts = 0;
  lastError: string | undefined;
  private readonly backoff = new Backoff(BACK_OFF_MS);
  private readonly problems = new ProblemLog();
  /** Resolves when the previous child has gone. */
  private vacated: Promise<unknown> = Promise.resolve();
  private probe: AbortController | undefined;
  /** Goes up whenever a worker is abandoned, so that its late messages are ignored. */
  private turn = 0;
  private launchedAt = -Infinity;
  private readonly retry: Alarm;
  private readonly watchdog: Alarm;

  constructor(
    private readonly launcher: Launcher,
    private readonly clock: Clock,
    private readonly stream: Supervised,
  ) {
    this.retry = new Alarm(clock);
    this.watchdog = new Alarm(clock);
  }

  start(): void {
    if (this.state.kind !== "idle") return;
    this.backoff.reset();
    this.enter({ kind: "starting" });
    void this.launch();
  }

  /** Resolves once the camera is free. */
  async stop(): Promise<void> {
    this.abandon();
    this.probe?.abort();
    if (this.state.kind !== "idle") this.enter({ kind: "idle" });
    await this.vacated;
  }

  /** No worker or probe starts before `released` has resolved. */
  waitFor(released: Promise<unknown>): void {
    this.vacated = Promise.all([this.vacated, released]).then(() => undefined);
  }

  /** Cuts a back-off short, for a caller who waits on the outcome. */
  hurry(): void {
    if (this.retry.isSet && this.clock.now() - this.launchedAt >= MIN_RETRY_GAP_MS) this.relaunch();
  }

  /** Runs a probe while no worker does. A start or stop aborts it. */
  whileIdle<Result>(probe: (signal: AbortSignal) => Promise<Result>): Promise<Result | undefined> {
    const controller = new AbortController();
    const { signal } = controller;
    this.probe = controller;
    const result = this.vacated
      .then(() => (signal.aborted ? undefined : probe(signal)))
      .catch((error) => (signal.aborted ? undefined : Promise.reject(error)));
    this.vacated = result.catch(() => undefined);
    return result;
  }

  private enter(state: RunState): void {
    this.state = state;
    this.stream.changed();
  }

  private abandon(): void {
    this.turn++;
    this.retry.clear();
    this.watchdog.clear();
    if (!this.worker) return;
    this.vacated = this.worker.stop();
    this.worker = undefined;
    this.stream.ended();
  }

  private relaunch(): void {
    this.retry.clear();
    this.restarts++;
    void this.launch();
  }

  private async launch(): Promise<void> {
    const turn = ++this.turn;
    this.probe?.abort();
    await this.vacated;
    if (turn !== this.turn) return;
    this.launchedAt = this.clock.now();
    try {
      this.worker = this.launcher.start(this.stream.recipe(), {
        report: (report) => {
          if (turn === this.turn) this.handleReport(report);
        },
        tap: (message) => {
          if (turn === this.turn) this.stream.tap(message);
        },
      });
    } catch (error) {
      this.fail(messageOf(error));
      return;
    }
    this.watch(this.stream.stallTimeoutMs() + 2 * STATS_INTERVAL_MS);
    this.stream.started();
  }

  private handleReport(report: Report): void {
    if (report.type === "failed") {
      this.fail(report.message);
      return;
    }
    if (report.type === "ended") {
      this.abandon();
      void this.launch();
      return;
    }
    this.stream.report(report);
    if (report.type === "playing" && !report.lacksKeyFrame && this.state.kind !== "playing") this.play();
    const stallTimeout = this.stream.stallTimeoutMs();
    const silence = stallTimeout + 2 * STATS_INTERVAL_MS;
    this.watch(this.state.kind === "playing" && report.type !== "loaded" ? Math.min(MAX_SILENCE_MS, silence) : silence);
    if (report.type === "stats" && report.quietMs >= stallTimeout) {
      const cause =
        this.worker?.causeOfSilence ?? causeOfSilence(listElements(this.stream.recipe().pipeline)) ?? report.silence;
      this.fail(
        `stalled: no packet for ${stallTimeout / 1000} s${cause ? ` (${cause})` : ""}. If the source is just slow, raise stall_timeout`,
      );
    }
  }

  private watch(silence: number): void {
    this.watchdog.set(silence, () => {
      if (this.worker?.isLoading) this.watch(silence);
      else {
        this.worker?.kill();
        this.fail("the pipeline's process stopped responding");
      }
    });
  }

  private play(): void {
    this.problems.recovered(`${this.stream.name}: playing again`);
    this.enter({ kind: "playing", since: this.clock.now() });
  }

  private fail(message: string): void {
    const error = redact(message);
    const played = this.state.kind === "playing" ? this.clock.now() - this.state.since : 0;
    if (played >= HEALTHY_AFTER_MS) this.backoff.reset();
    // A program's last words hold times and addresses, which differ at each run.
    const gist = this.stream.recipe().command ? error.replace(/0x[\da-f]+|\d+/g, "") : error;
    if (played >= FORGOTTEN_AFTER_MS) this.problems.forget();
    this.problems.failed("warning", `${this.stream.name}: ${error}; restarting it`, gist);
    this.lastError = error;
    this.abandon();
    this.retry.set(this.backoff.next(), () => this.relaunch());
    this.enter({ kind: "retrying", error });
  }
}
