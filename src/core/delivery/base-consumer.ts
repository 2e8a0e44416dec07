import {
  type ConsumerDescription,
  type ConsumerReport,
  type ConsumerSettings,
  type FirstPacket,
  NOTHING_SENT,
  type Totals,
} from "../../media/rtp/consumer";
import { type LinkReport, showsQueue } from "../../media/rtp/link";
import type { Reception } from "../../media/rtp/reception";
import { encodeGoodbye, encodePadding, isSignOfLife, PADDING_BYTES } from "../../media/rtp/rtcp";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { logBug } from "../../platform/base/log";
import { randomText } from "../../platform/base/random";
import { TokenBucket } from "../../platform/base/token-bucket";
import type { Congestion, ConsumerOwner, SwitchTarget } from "./consumer";

/** All tracks share one name, so that players keep them in sync. */
export const CNAME = `ros3d-${randomText(9, "base64url")}`;

/** A camera's own encoder may take a group of pictures to give a key frame. */
const SWITCH_TIMEOUT_MS = 12_000;
/** Congestion is over after this long without a sign of it. Some players report only every 5 s, give or take half. */
export const CONGESTION_LIFETIME_MS = 8000;

/** How much of one viewer's RTCP is read. A flood would otherwise take the sender's time, or fill the worker's channel. */
const RTCP_BURST_BYTES = 32 << 10;
const RTCP_BYTES_PER_MS = 32;
const MIN_RTCP_COST_BYTES = 128;

let lastId = 0;

/** What a consumer needs of the delivery that it is part of. */
export interface ConsumerHost {
  readonly clock: Clock;
  /** Adds what was sent since the last report to the stream's totals. */
  count(sent: Totals): void;
  noteLink(consumer: BaseConsumer, link: LinkReport): void;
  remove(consumer: BaseConsumer): void;
}

/** What the daemon keeps of a consumer, wherever its core is: the figures, which outlive a worker. */
export abstract class BaseConsumer {
  readonly id = ++lastId;
  readonly linkJudged = new Emitter<[LinkReport]>();
  track: number;
  totals: Totals = NOTHING_SENT;
  reception: (Reception & { at: number }) | undefined;
  roundTripMs: number | undefined;
  idleRoundTripMs: number | undefined;
  congestion: Congestion | undefined;
  clearAt: number | undefined;
  canStepDown = false;
  protected switching: { target: SwitchTarget; isUrgent: boolean; settle(hasSwitched: boolean): void } | undefined;
  protected onCued: ((first: FirstPacket) => void) | undefined;
  private ssrc: number | undefined;
  private owedPadding = 0;
  private readonly rtcpAllowance = new TokenBucket(RTCP_BURST_BYTES);

  constructor(
    private readonly description: ConsumerDescription,
    protected readonly host: ConsumerHost,
    private readonly owner: ConsumerOwner,
  ) {
    this.track = description.track;
  }

  protected abstract sendRtcp(packet: Buffer): void;
  protected abstract forwardRtcp(packet: Buffer): void;
  /** Tells the core of `switching`, or that there is none any more. */
  protected abstract announceSwitch(): void;
  abstract close(): void;

  switchTo(target: SwitchTarget, isUrgent: boolean): Promise<boolean> {
    this.switching?.settle(false);
    const { promise, resolve } = Promise.withResolvers<boolean>();
    const timeout = new Alarm(this.host.clock);
    const settle = (hasSwitched: boolean): void => {
      timeout.clear();
      this.switching = undefined;
      resolve(hasSwitched);
    };
    this.switching = { target, isUrgent, settle };
    timeout.set(SWITCH_TIMEOUT_MS, () => {
      settle(false);
      this.announceSwitch();
    });
    this.announceSwitch();
    return promise;
  }

  sendPadding(bytes: number): void {
    const packet = encodePadding(this.ssrc ?? 0);
    for (this.owedPadding += bytes; this.owedPadding >= PADDING_BYTES; this.owedPadding -= PADDING_BYTES)
      this.sendRtcp(packet);
  }

  receiveRtcp(packet: Buffer): void {
    this.guard(() => {
      if (!isSignOfLife(packet)) return;
      this.owner.onSignOfLife?.();
      const now = this.host.clock.now();
      const cost = Math.max(MIN_RTCP_COST_BYTES, packet.length);
      if (this.rtcpAllowance.take(cost, RTCP_BYTES_PER_MS, now)) this.forwardRtcp(packet);
    });
  }

  sayGoodbye(): void {
    if (this.ssrc !== undefined) this.sendRtcp(encodeGoodbye(this.ssrc, CNAME));
  }

  handleReport({ totals, ssrc, reception, link, roundTripMs, idleRoundTripMs }: ConsumerReport): void {
    const before = this.totals;
    this.totals = totals;
    this.ssrc = ssrc ?? this.ssrc;
    this.host.count({
      packets: totals.packets - before.packets,
      bytes: totals.bytes - before.bytes,
      droppedFrames: totals.droppedFrames - before.droppedFrames,
      resentPackets: totals.resentPackets - before.resentPackets,
    });
    const now = this.host.clock.now();
    this.roundTripMs = roundTripMs ?? this.roundTripMs;
    this.idleRoundTripMs = idleRoundTripMs ?? this.idleRoundTripMs;
    if (reception) this.reception = { ...reception, at: now - reception.ageMs };
    if (!link) return;
    if (link.state === "congested" && !link.mayHaveStopped) {
      const goesOn = this.congestion && now - this.congestion.lastAt < CONGESTION_LIFETIME_MS;
      const since = goesOn ? (this.congestion as Congestion).since : now;
      this.congestion = { since, lastAt: now, hasQueue: showsQueue(link) };
    }
    this.clearAt = link.state === "clear" ? now : undefined;
    if (!link.mayHaveStopped) this.host.noteLink(this, link);
    this.linkJudged.emit(link);
  }

  /** Runs work that calls a viewer's own code. If that throws, this consumer fails, and no other. */
  guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      logBug(error);
      this.fail("a bug in sending to it");
    }
  }

  protected get settings(): ConsumerSettings {
    return { ...this.description, track: this.track, cname: CNAME, totals: this.totals };
  }

  protected handleCued(first: FirstPacket): void {
    this.ssrc = first.ssrc;
    this.onCued?.(first);
  }

  protected handleSwitched(track: number): void {
    this.track = track;
    if (this.switching?.target.track === track) this.switching.settle(true);
  }

  protected fail(reason: string): void {
    this.close();
    this.owner.onFailure(reason);
  }
}
