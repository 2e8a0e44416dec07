import { readsFiles } from "../../media/pipeline/sources";
import { systemClock } from "../../platform/base/clock";
import { messageOf, UserError } from "../../platform/base/errors";
import { Lock } from "../../platform/base/lock";
import { type Command, STATS_INTERVAL_MS } from "../../worker/protocol/messages";
import type { Worker, WorkerListener } from "./engine";
import { launchArguments, type TrackTarget } from "./launch-command";
import { LaunchProcess } from "./launch-process";

/** Changes that come within this many milliseconds share one restart. */
const SETTLE_MS = 30;

export function needsNativeEngine(): never {
  throw new UserError("the gst-launch engine cannot do this; set [main] engine = native");
}

/** gst-launch takes no commands, so it is started anew whenever the targets change. */
export class LaunchWorker implements Worker {
  private readonly targets = new Map<number, TrackTarget>();
  private process: LaunchProcess | undefined;
  /** The restarts, one after the other. */
  private readonly lock = new Lock();
  private restartIsDue = false;
  private stopped = false;
  private lastPulse = systemClock.now();
  private readonly timer = setInterval(() => this.reportStats(), STATS_INTERVAL_MS);

  constructor(
    private readonly pipeline: string,
    private readonly tracks: number,
    private readonly gstFlags: string[],
    private readonly listener: WorkerListener,
  ) {
    this.restartSoon();
  }

  get isLoading(): boolean {
    return this.process?.loading.isOver === false;
  }

  send(command: Command): void {
    if (command.type === "play") this.targets.set(command.id, { ...command.target, track: command.settings.track });
    else if (command.type === "remove") this.targets.delete(command.id);
    // A new process starts with a key frame.
    else if (command.type !== "keyframe") return;
    this.restartSoon();
  }

  readonly ask = async (): Promise<never> => needsNativeEngine();

  stop(): Promise<void> {
    this.stopped = true;
    clearInterval(this.timer);
    return this.lock.hold(async () => this.process?.stop());
  }

  kill(): void {
    this.process?.child.kill();
  }

  private restartSoon(): void {
    if (this.restartIsDue) return;
    this.restartIsDue = true;
    this.lock
      .hold(() => this.restart())
      .catch((error) => this.listener.report({ type: "failed", message: messageOf(error) }));
  }

  private async restart(): Promise<void> {
    const previous = this.process;
    this.process = undefined;
    // It records nothing, so there is nothing to finish, and an encoder with look-ahead would take seconds over it.
    await Promise.all([previous?.stop("SIGKILL"), Bun.sleep(SETTLE_MS)]);
    this.restartIsDue = false;
    if (this.stopped) return;
    const words = launchArguments(this.pipeline, [...this.targets.values()]);
    const started = new LaunchProcess(words, this.tracks, this.gstFlags);
    this.process = started;
    let hasPlayed = false;
    void started.negotiated.promise.then((caps) => {
      hasPlayed = true;
      this.listener.report({ type: "playing", caps });
    });
    void started.ended.then((message) => {
      if (this.process !== started) return;
      if (hasPlayed && started.reachedEnd && readsFiles(this.pipeline)) this.restartSoon();
      else this.listener.report({ type: "failed", message });
    });
  }

  private reportStats(): void {
    this.lastPulse = this.process?.lastPulse ?? this.lastPulse;
    // Pulses come up to two seconds apart, since progressreport counts whole seconds.
    const quietMs = this.isLoading ? 0 : Math.max(0, systemClock.now() - this.lastPulse - 2000);
    this.listener.report({ type: "stats", quietMs, bitrate: 0, consumers: [] });
  }
}
