import type { LinkReport } from "../../media/rtp/link";
import { Alarm } from "../../platform/base/clock";
import { log, logBug } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Consumer } from "../delivery/consumer";
import { Selection, type TrackPick } from "../streams/selection";
import type { Capabilities } from "../streams/transcoding";
import { Ladder, type LadderContext, type Quality, smoothed } from "./ladder";
import { QualityPolicy } from "./quality-policy";
import type { Session } from "./session";

const PADDING_INTERVAL_MS = 20;
/** The rate that is sent cannot be told over less. */
const MIN_MEASURE_MS = 500;

/** How a server's viewer is moved. */
export interface Switching {
  /** What a browser can play. */
  capabilities?: Capabilities;
  /** In the place of the consumer's own `switchTo`. */
  switchTo?(track: number, isUrgent: boolean): Promise<boolean>;
}

/** Keeps one viewer of `auto` on the best rendition that its link carries. */
export class AutoQuality {
  private readonly ladder: Ladder;
  private readonly policy: QualityPolicy;
  private readonly padding: Alarm;
  private current: { quality: Quality; pick: TrackPick; release(): void };
  /** The move that is under way. A later one takes its place. */
  private move: object | undefined;
  private readonly unsubscribes: (() => void)[];
  private sent: { at: number; bytes: number; rate?: number };

  /** `consumer` is that of the session's video. */
  constructor(
    private readonly session: Session,
    readonly consumer: Consumer,
    original: TrackPick,
    private readonly switching: Switching,
    private readonly context: LadderContext,
  ) {
    const { stream, clock } = context;
    const format = stream.formatOf(consumer.track);
    if (!format) throw new Refusal("unavailable", `stream "${stream.name}" has just changed; try again`);
    this.ladder = new Ladder(original, format, switching.capabilities, context);
    this.policy = new QualityPolicy(clock.now());
    this.padding = new Alarm(clock);
    this.current = { quality: "original", pick: original, release: () => undefined };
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
    return this.ladder.isOutdated;
  }

  get isOnTop(): boolean {
    return this.current.quality === "original";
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
    const qualities = this.ladder.list(this.current.quality);
    const choices = {
      rates: qualities.map((quality) => this.ladder.rateOf(quality)),
      current: qualities.indexOf(this.current.quality),
    };
    const wanted = this.policy.judge(link, choices, this.sent.rate ?? 0, now);
    if (wanted !== undefined) this.moveTo(qualities[wanted] as Quality, wanted > choices.current);
    else if (!this.padding.isSet) this.pad(now);
  }

  private measure(now: number): void {
    const { sent } = this;
    const { bytes } = this.consumer.totals;
    if (now - sent.at < MIN_MEASURE_MS) return;
    this.sent = { at: now, bytes, rate: smoothed(sent.rate, (8 * (bytes - sent.bytes)) / (now - sent.at)) };
    this.ladder.measure();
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
    const { quality, pick } = this.current;
    if (!this.move && quality !== "original" && typeof pick !== "number" && pick.state.kind === "retrying")
      this.leave(quality);
  }

  /** For the next smaller one, or else the next larger. */
  private leave(quality: Quality): void {
    const others = this.ladder.list("original").filter((other) => other !== quality);
    const rate = this.ladder.rateOf(quality);
    this.ladder.bar(quality);
    this.moveTo(others.find((other) => this.ladder.rateOf(other) <= rate) ?? others.at(-1) ?? "original", true);
  }

  private moveTo(quality: Quality, isUrgent: boolean): void {
    const move = {};
    this.move = move;
    this.padding.clear();
    this.tryMove(quality, isUrgent, move)
      .catch((error) => {
        if (!(error instanceof Refusal)) return logBug(error);
        log.debug(`${this.session.label} cannot change its rendition: ${error.message}`);
        this.ladder.bar(quality);
      })
      .finally(() => {
        if (this.move !== move) return;
        this.move = undefined;
        this.policy.noteChange(this.context.clock.now());
        this.sent = { at: this.context.clock.now(), bytes: this.consumer.totals.bytes };
        this.describe();
        if (!this.isRemoved) return;
        if (quality === "original") this.session.close("its rendition was removed");
        else this.leave(this.current.quality);
      });
  }

  private async tryMove(quality: Quality, isUrgent: boolean, move: object): Promise<void> {
    const { consumer, switching, session } = this;
    const pick = await this.ladder.start(quality);
    if (this.move !== move) return;
    const selection = new Selection(this.context.stream, [pick]);
    const [track = 0] = selection.tracks;
    const release = selection.hold(() => {
      if (this.current.pick === pick && quality !== "original") this.leave(quality);
    });
    try {
      await (switching.switchTo?.(track, isUrgent) ?? consumer.switchTo({ track }, isUrgent));
    } finally {
      if (this.unsubscribes.length === 0 || consumer.track !== track) release();
    }
    if (this.unsubscribes.length === 0) return;
    if (consumer.track !== track) throw new Refusal("unavailable", "no key frame of it could be sent in time");
    this.current.release();
    this.current = { quality, pick, release };
    log.info(`${session.label} now gets ${selection.name}`);
  }

  private describe(): void {
    const { quality, pick } = this.current;
    this.consumer.canStepDown = this.ladder.list(quality).at(-1) !== quality;
    this.session.showVideo(quality === "original" || typeof pick === "number" ? undefined : pick);
  }
}
