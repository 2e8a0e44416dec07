import { AUTO_RENDITION, MAIN_RENDITION } from "../../api/constants";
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
import type { PushReport } from "./messages";
import { OwnEncoding } from "./own-encoding";
import { objectionTo } from "./plan";
import type { PushStatus } from "./schemas";

const BACK_OFF_MS = [500, 1000, 2000, 4000, 8000, 15_000];
/** A connection that lasts this long starts the back-off afresh. */
const STABLE_MS = 10_000;
/** The warning of dropped frames lasts this long after the latest. */
const SLOW_WARNING_MS = 15_000;
/** After a change of the device's network, a connection that is silent for this long is taken to be cut off. */
const CUT_OFF = { silentMs: 700, withinMs: 10_000 };
/** A server that is silent for this long may be down, which a lower bitrate would not help. */
const STOPPED_MS = 400;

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
  | { kind: "live"; connection: PushConnection; since: number; dropped: number; damaged: number }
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
  private readonly ownEncoding: OwnEncoding | undefined;
  private networkChangedAt = -Infinity;
  /** Its last connection was live until the device's network changed. */
  private isProven = false;

  constructor(
    readonly stream: Stream,
    readonly target: PushTarget,
    private readonly context: PushContext,
  ) {
    this.retry = new Alarm(context.clock);
    this.slowness = new Alarm(context.clock);
    this.ownEncoding = target.rendition === AUTO_RENDITION ? new OwnEncoding(stream, `push${lastId}`) : undefined;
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
      earlier[key] + ("connection" in state ? state.connection.totals[key] : 0);
    const own = state.kind === "selecting" ? "connecting" : state.kind;
    return {
      url: maskPasswords(this.target.shown),
      rendition: this.target.rendition ?? MAIN_RENDITION,
      state: own === "closed" || this.stream.state !== "playing" ? "waiting" : own,
      error: this.error ?? null,
      reconnects: Math.max(0, this.connections - 1),
      bytes: total("bytes"),
      dropped_frames: total("droppedFrames"),
      delay_ms: state.kind === "live" ? Math.round(state.connection.latest?.delayMs ?? 0) : null,
    };
  }

  /** The device has another address or route. */
  noteNetworkChange(): void {
    this.networkChangedAt = this.context.clock.now();
    this.backoff.reset();
    if (this.state.kind === "retrying") this.tryAgain();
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
      this.earlier.bytes += state.connection.totals.bytes;
      this.earlier.droppedFrames += state.connection.totals.droppedFrames;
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
      const chosen = await (this.ownEncoding?.select() ?? select(stream, target.rendition));
      const selection = await context.transcoding.adapt(chosen, {
        codecs: Object.values(DEFAULT_CODECS).map(({ name }) => name),
        objectionTo: (track) => objectionTo(target.protocol, track),
      });
      if (this.state !== selecting) return;
      const connection = new PushConnection(selection, { ...target, isProven: this.isProven }, context, {
        progress: (report) => this.handleProgress(report),
        failed: (reason) => this.fail(reason),
      });
      // Tries at a dead server must not cost the viewers a key frame each.
      if (!this.hasFailed || this.isProven) connection.feed.askForKeyFrame();
      this.enter({ kind: "connecting", connection });
    } catch (error) {
      const { message } = Refusal.from(error);
      if (this.state === selecting) this.fail(message);
    }
  }

  private handleProgress(report: PushReport): void {
    const { state, networkChangedAt } = this;
    if (!("connection" in state)) return;
    const { connection } = state;
    const now = this.context.clock.now();
    const mayBeCutOff = connection.openedAt < networkChangedAt && now - networkChangedAt < CUT_OFF.withinMs;
    if (mayBeCutOff && report.silentMs > CUT_OFF.silentMs) {
      this.isProven ||= state.kind === "live";
      this.fail("the device's network has changed, and the server has not answered since");
      this.tryAgain();
      return;
    }
    this.steer(connection, report, now);
    if (state.kind === "live") this.warnOfDrops(state, report);
    else if (report.isLive) this.goLive(connection, report, now);
  }

  private goLive(connection: PushConnection, { damagedFrames: damaged }: PushReport, since: number): void {
    this.connections++;
    this.error = undefined;
    this.isProven = false;
    this.problems.forget();
    log.info(`${this.stream.name}: ${this.label} is live`);
    connection.feed.askForKeyFrame();
    this.enter({ kind: "live", connection, since, dropped: connection.totals.droppedFrames, damaged });
    this.warn(undefined);
  }

  private steer({ track, feed }: PushConnection, { link, silentMs, awaitsKeyFrame }: PushReport, now: number): void {
    const { stream, ownEncoding } = this;
    // Where the bitrate cannot fall, a key frame would only cost the viewers, and fill the link again.
    if (awaitsKeyFrame && (ownEncoding || stream.config.adaptive_bitrate)) feed.askForKeyFrame();
    if (!link || silentMs > STOPPED_MS) return;
    if (ownEncoding) ownEncoding.noteLink(link, now);
    else stream.noteLink(track, link);
  }

  private warnOfDrops(state: State & { kind: "live" }, { damagedFrames, advice }: PushReport): void {
    const { droppedFrames } = state.connection.totals;
    if (droppedFrames === state.dropped) return;
    const isSkipping = droppedFrames - state.dropped > damagedFrames - state.damaged;
    const remedy =
      this.target.rendition === AUTO_RENDITION ? "" : '; end its URL in "#auto", or push a smaller rendition';
    this.warn(
      isSkipping
        ? `frames are skipped, as the link or the server is too slow${remedy}`
        : `frames are damaged, as the link loses packets${advice ? `, and ${advice}` : ""}`,
    );
    state.dropped = droppedFrames;
    state.damaged = damagedFrames;
    this.slowness.set(SLOW_WARNING_MS, () => this.warn(undefined));
  }

  private tryAgain(): void {
    this.enter({ kind: "waiting" });
    this.openIfDue();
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
    this.retry.set(this.backoff.next(), () => this.tryAgain());
  }
}
