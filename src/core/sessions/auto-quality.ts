import type { LinkReport } from "../../media/rtp/link";
import { Alarm } from "../../platform/base/clock";
import { log, logBug } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Consumer } from "../delivery/consumer";
import { Selection, type TrackPick } from "../streams/selection";
import type { Player } from "../streams/transcoding";
import { type LadderContext, type Rung, Rungs, smoothed } from "./ladder";
import { QualityPolicy } from "./quality-policy";
import type { Session } from "./session";

const PADDING_INTERVAL_MS = 20;
/** The rate that is sent cannot be told over less. */
const MIN_MEASURE_MS = 500;

/** How a server's viewer is moved. */
export interface Switching {
  /** What a browser can play. */
  player?: Player;
  /** In the place of the consumer's own `switchTo`. */
  switchTo?(track: number, isUrgent: boolean): Promise<boolean>;
}

/** Keeps one viewer of `auto` on the best rendition that its link carries. */
export class AutoQuality {
  private readonly rungs: Rungs;
  private readonly policy: QualityPolicy;
  private readonly padding: Alarm;
  private current: { rung: Rung; pick: TrackPick; release(): void };
  /** The move that is under way. A later one takes its place. */
  private move: object | undefined;
  private readonly unsubscribes: (() => void)[];
  private sent: { at: number; bytes: number; rate?: number };

  /** `consumer` is that of the session's video. */
  constructor(
    private readonly session: Session,
    readonly consumer: Consumer,
    top: TrackPick,
    private readonly switching: Switching,
    private readonly context: LadderContext,
  ) {
    const { stream, clock } = context;
    const format = stream.formatOf(consumer.track);
    if (!format) throw new Refusal("unavailable", `stream "${stream.name}" has just changed; try again`);
    this.rungs = new Rungs(top, format, switching.player, context);
    this.policy = new QualityPolicy(clock.now());
    this.padding = new Alarm(clock);
    this.current = { rung: "top", pick: top, release: () => undefined };
    this.sent = { at: clock.now(), bytes: consumer.totals.bytes };
    this.describe();
    this.unsubscribes = [
      consumer.linkJudged.on((link) => this.judge(link)),
      stream.changed.on(() => this.leaveIfFailing()),
      stream.workerStarted.on(() => {
        // The new worker has no ring for it to leave from.
        if (this.isRemoved) session.close("its rendition was removed");
      }),
      session.ended.on(() => this.close()),
    ];
  }

  /** A reload has given `main` another codec, so the renditions that would fit are others. */
  get isOutdated(): boolean {
    return this.rungs.isOutdated;
  }

  get isOnTop(): boolean {
    return this.current.rung === "top";
  }

  close(): void {
    for (const unsubscribe of this.unsubscribes.splice(0)) unsubscribe();
    this.padding.clear();
    this.move = undefined;
    this.current.release();
  }

  private get isRemoved(): boolean {
    const { pick } = this.current;
    return typeof pick !== "number" && !this.context.stream.renditions.all.includes(pick);
  }

  private judge(link: LinkReport): void {
    const now = this.context.clock.now();
    this.measure(now);
    this.describe();
    if (this.move) return;
    const rungs = this.rungs.list(this.current.rung);
    const ladder = { rates: rungs.map((rung) => this.rungs.rateOf(rung)), current: rungs.indexOf(this.current.rung) };
    const wanted = this.policy.judge(link, ladder, this.sent.rate ?? 0, now);
    if (wanted !== undefined) this.moveTo(rungs[wanted] as Rung, wanted > ladder.current);
    else if (!this.padding.isSet) this.pad(now);
  }

  private measure(now: number): void {
    const { sent } = this;
    const { bytes } = this.consumer.totals;
    if (now - sent.at < MIN_MEASURE_MS) return;
    this.sent = { at: now, bytes, rate: smoothed(sent.rate, (8 * (bytes - sent.bytes)) / (now - sent.at)) };
    this.rungs.measure();
  }

  private pad(since: number): void {
    const now = this.context.clock.now();
    const rate = this.policy.probeRate(now);
    if (rate === undefined) return;
    const elapsed = Math.min(now - since, 3 * PADDING_INTERVAL_MS);
    this.consumer.sendPadding((Math.max(0, rate - (this.sent.rate ?? 0)) * elapsed) / 8);
    this.padding.set(PADDING_INTERVAL_MS, () => this.pad(now));
  }

  private leaveIfFailing(): void {
    const { rung, pick } = this.current;
    if (!this.move && rung !== "top" && typeof pick !== "number" && pick.state.kind === "retrying") this.leave(rung);
  }

  /** For the next smaller one, or else the next larger. */
  private leave(rung: Rung): void {
    const others = this.rungs.list("top").filter((other) => other !== rung);
    const rate = this.rungs.rateOf(rung);
    this.rungs.bar(rung);
    this.moveTo(others.find((other) => this.rungs.rateOf(other) <= rate) ?? others.at(-1) ?? "top", true);
  }

  private moveTo(rung: Rung, isUrgent: boolean): void {
    const move = {};
    this.move = move;
    this.padding.clear();
    this.tryMove(rung, isUrgent, move)
      .catch((error) => {
        if (!(error instanceof Refusal)) return logBug(error);
        log.debug(`${this.session.label} cannot change its rendition: ${error.message}`);
        this.rungs.bar(rung);
      })
      .finally(() => {
        if (this.move !== move) return;
        this.move = undefined;
        this.policy.noteChange(this.context.clock.now());
        this.sent = { at: this.context.clock.now(), bytes: this.consumer.totals.bytes };
        this.describe();
        if (!this.isRemoved) return;
        if (rung === "top") this.session.close("its rendition was removed");
        else this.leave(this.current.rung);
      });
  }

  private async tryMove(rung: Rung, isUrgent: boolean, move: object): Promise<void> {
    const { consumer, switching, session } = this;
    const pick = await this.rungs.start(rung);
    if (this.move !== move) return;
    const selection = new Selection(this.context.stream, [pick]);
    const [track = 0] = selection.tracks;
    const release = selection.hold(() => {
      if (this.current.pick === pick && rung !== "top") this.leave(rung);
    });
    try {
      await (switching.switchTo?.(track, isUrgent) ?? consumer.switchTo({ track }, isUrgent));
    } finally {
      if (this.unsubscribes.length === 0 || consumer.track !== track) release();
    }
    if (this.unsubscribes.length === 0) return;
    if (consumer.track !== track) throw new Refusal("unavailable", "no key frame of it could be sent in time");
    this.current.release();
    this.current = { rung, pick, release };
    log.info(`${session.label} now gets ${selection.name}`);
  }

  private describe(): void {
    const { rung, pick } = this.current;
    this.consumer.canStepDown = this.rungs.list(rung).at(-1) !== rung;
    this.session.showVideo(rung === "top" || typeof pick === "number" ? undefined : pick);
  }
}
