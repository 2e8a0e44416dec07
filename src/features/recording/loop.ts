import { Alarm, type Clock } from "../../platform/base/clock";
import { log } from "../../platform/base/log";
import { ProblemLog } from "../../platform/base/problem-log";
import { Refusal } from "../../platform/base/refusal";
import type { ActiveRecording } from "./active-recording";
import type { RecordingPage } from "./schemas";

const RETRY_INTERVAL_MS = 5000;
const STOPPED = 'the loop is off, since an operator stopped it; "ros3d-stream record resume" starts it again';

type State =
  /** The config has none. */
  | { kind: "off" }
  | { kind: "starting"; started: Promise<ActiveRecording> }
  | { kind: "running"; active: ActiveRecording }
  | { kind: "retrying" }
  | { kind: "stopped" };

export interface LoopHost {
  /** Throws if it cannot. */
  start(): Promise<ActiveRecording>;
  /** The config now asks for another folder or other streams. */
  isOutdated(active: ActiveRecording): boolean;
  /** Why nothing is being recorded, or nothing once that is over. */
  warn(message: string | undefined): void;
}

/** Keeps what `mode = always` records running. */
export class Loop {
  private state: State = { kind: "off" };
  private readonly retry: Alarm;
  private readonly problems = new ProblemLog();

  constructor(
    clock: Clock,
    private readonly host: LoopHost,
  ) {
    this.retry = new Alarm(clock);
  }

  get status(): RecordingPage["loop"] {
    const { kind } = this.state;
    return kind === "starting" ? "retrying" : kind;
  }

  /** Call at the start and after a reload, which also resumes one that was stopped. */
  follow(isWanted: boolean): void {
    const { state } = this;
    if (isWanted && (state.kind === "starting" || (state.kind === "running" && !this.host.isOutdated(state.active))))
      return;
    // The next one takes hold of the footage at once, while this one finishes its files.
    if (state.kind === "running") state.active.stop();
    if (isWanted) void this.start().catch(() => undefined);
    else this.enter({ kind: "off" }, undefined);
  }

  async resume(): Promise<ActiveRecording> {
    const { state } = this;
    if (state.kind === "off") throw new Refusal("conflict", 'there is no loop; set "mode = always" in [recording]');
    return state.kind === "running" ? state.active : state.kind === "starting" ? state.started : this.start();
  }

  /** An operator is about to stop this recording. */
  noteStop(active: ActiveRecording): void {
    if (this.state.kind !== "running" || this.state.active !== active) return;
    log.warning(STOPPED);
    this.enter({ kind: "stopped" }, STOPPED);
  }

  private enter(state: State, warning: string | undefined): void {
    this.state = state;
    this.retry.set(state.kind === "retrying" ? RETRY_INTERVAL_MS : Infinity, () => this.follow(true));
    this.host.warn(warning);
  }

  private async start(): Promise<ActiveRecording> {
    const starting: State = { kind: "starting", started: this.host.start() };
    this.state = starting;
    this.retry.clear();
    try {
      const active = await starting.started;
      if (this.state !== starting) active.stop();
      else this.run(active);
      return active;
    } catch (error) {
      const message = `nothing is being recorded: ${Refusal.from(error).message}`;
      // The figures in it differ at each try.
      const gist = message.replace(/[\d.]+ (bytes|[kMGT]B)/g, "");
      this.problems.failed("error", message, gist);
      if (this.state === starting) this.enter({ kind: "retrying" }, message);
      throw error;
    }
  }

  private run(active: ActiveRecording): void {
    const running: State = { kind: "running", active };
    this.problems.forget();
    this.enter(running, undefined);
    // Its own failure is in the status already.
    void active.ended.then(() => this.state === running && this.enter({ kind: "retrying" }, undefined));
    // A reload may have come while the disk was being asked.
    this.follow(true);
  }
}
