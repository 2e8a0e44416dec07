import { MAIN_RENDITION } from "../../api/constants";
import type { Engine } from "../../core/engine/engine";
import { select } from "../../core/streams/selection";
import type { Stream } from "../../core/streams/stream";
import type { Transcoding } from "../../core/streams/transcoding";
import { DEFAULT_CODECS } from "../../media/codecs";
import { Backoff } from "../../platform/base/backoff";
import { Alarm } from "../../platform/base/clock";
import { log } from "../../platform/base/log";
import { printable } from "../../platform/base/printable";
import { ProblemLog } from "../../platform/base/problem-log";
import { maskPasswords, redact } from "../../platform/base/redact";
import { Refusal } from "../../platform/base/refusal";
import { type PushTarget, withoutKeys } from "./config";
import { type ConnectionContext, PUSHER, PushConnection } from "./connection";
import { objectionTo } from "./plan";
import type { PushStatus } from "./schemas";

const BACK_OFF_MS = [500, 1000, 2000, 4000, 8000, 15_000];
/** A connection that lasts this long starts the back-off afresh. */
const STABLE_MS = 10_000;
/** The warning of skipped frames lasts this long after the latest. */
const SLOW_WARNING_MS = 15_000;

export interface PushContext extends ConnectionContext {
  engine: Engine;
  transcoding: Transcoding;
  /** Those of every push. */
  targets(): PushTarget[];
  changed(): void;
}

type State =
  /** For the stream to play. */
  | { kind: "waiting" }
  | { kind: "selecting" }
  | { kind: "connecting"; connection: PushConnection }
  | { kind: "live"; connection: PushConnection; since: number; dropped: number }
  | { kind: "retrying" }
  | { kind: "closed" };

let lastId = 0;

/** One URL that a stream is published to, for as long as the config has it. */
export class Push {
  private state: State = { kind: "waiting" };
  private readonly cause = `push ${++lastId}`;
  private readonly retry: Alarm;
  private readonly slowness: Alarm;
  private readonly releases: (() => void)[];
  /** Of the connections that are over. */
  private readonly earlier = { bytes: 0, droppedFrames: 0 };
  private error: string | undefined;
  private readonly backoff = new Backoff(BACK_OFF_MS);
  private readonly problems = new ProblemLog();
  private hasFailed = false;
  private connections = 0;

  constructor(
    readonly stream: Stream,
    readonly target: PushTarget,
    private readonly context: PushContext,
  ) {
    this.retry = new Alarm(context.clock);
    this.slowness = new Alarm(context.clock);
    this.releases = [
      stream.keepRunning(),
      stream.changed.on(() => this.openIfDue()),
      stream.disabled.on(() => this.enter({ kind: "waiting" })),
      stream.replacing.on(() => this.enter({ kind: "waiting" })),
    ];
    this.openIfDue();
  }

  status(): PushStatus {
    const { state, earlier } = this;
    const total = (key: keyof typeof earlier): number =>
      earlier[key] + ("connection" in state ? state.connection.feed.totals[key] : 0);
    const own = state.kind === "selecting" ? "connecting" : state.kind;
    return {
      url: maskPasswords(this.target.shown),
      rendition: this.target.rendition ?? MAIN_RENDITION,
      state: own === "closed" || this.stream.state !== "playing" ? "waiting" : own,
      error: this.error ?? null,
      reconnects: Math.max(0, this.connections - 1),
      bytes: total("bytes"),
      dropped_frames: total("droppedFrames"),
    };
  }

  close(): void {
    this.enter({ kind: "closed" });
    for (const release of this.releases.splice(0)) release();
    this.warn(undefined);
  }

  private get label(): string {
    return `push to ${this.target.shown}`;
  }

  private warn(problem: string | undefined): void {
    this.stream.warnings.set(this.cause, problem && `${this.label}: ${problem}`);
  }

  private enter(next: State): void {
    const { state } = this;
    this.state = next;
    this.retry.clear();
    if (this.slowness.isSet) this.warn(undefined);
    this.slowness.clear();
    if ("connection" in state && !("connection" in next)) {
      this.earlier.bytes += state.connection.feed.totals.bytes;
      this.earlier.droppedFrames += state.connection.feed.totals.droppedFrames;
      state.connection.close();
    }
    this.context.changed();
  }

  private openIfDue(): void {
    const { stream } = this;
    const isPlaying = stream.state === "playing" && (stream.formats || this.context.engine.name !== "native");
    if (this.state.kind === "waiting" && isPlaying) void this.open();
  }

  private async open(): Promise<void> {
    const { stream, target, context } = this;
    const selecting: State = { kind: "selecting" };
    this.enter(selecting);
    try {
      stream.requireNativeEngine("push");
      await stream.traitsKnown();
      const selection = await context.transcoding.adapt(await select(stream, target.rendition), {
        codecs: Object.values(DEFAULT_CODECS).map(({ name }) => name),
        objectionTo: (track) => objectionTo(target.protocol, track),
      });
      if (this.state !== selecting) return;
      const connection = new PushConnection(selection, target, context, {
        live: () => this.handleLive(),
        failed: (reason) => this.fail(reason),
      });
      // Tries at a dead server must not cost the viewers a key frame each.
      if (!this.hasFailed) connection.feed.askForKeyFrame();
      this.enter({ kind: "connecting", connection });
    } catch (error) {
      const { message } = Refusal.from(error);
      if (this.state === selecting) this.fail(message);
    }
  }

  private handleLive(): void {
    const { state } = this;
    if (!("connection" in state)) return;
    const { connection } = state;
    const dropped = connection.feed.totals.droppedFrames;
    if (state.kind === "connecting") {
      this.connections++;
      this.error = undefined;
      this.problems.forget();
      log.info(`${this.stream.name}: ${this.label} is live`);
      connection.feed.askForKeyFrame();
      this.enter({ kind: "live", connection, since: this.context.clock.now(), dropped });
      this.warn(undefined);
    } else if (dropped > state.dropped) {
      state.dropped = dropped;
      this.warn("frames are skipped, as the link or the server is too slow; push a smaller rendition");
      this.slowness.set(SLOW_WARNING_MS, () => this.warn(undefined));
    }
  }

  private fail(reason: string): void {
    const { state } = this;
    if (state.kind === "live" && this.context.clock.now() - state.since >= STABLE_MS) this.backoff.reset();
    // The last words of the process may be about any of its pushes.
    const targets = reason.startsWith(PUSHER.title) ? this.context.targets() : [];
    const error = printable(redact([this.target, ...targets].reduce((text, each) => withoutKeys(each, text), reason)));
    this.problems.failed("warning", `${this.stream.name}: ${this.label}: ${error}; will keep trying`);
    this.error = error;
    this.hasFailed = true;
    this.enter({ kind: "retrying" });
    this.warn(error);
    this.retry.set(this.backoff.next(), () => {
      this.enter({ kind: "waiting" });
      this.openIfDue();
    });
  }
}
