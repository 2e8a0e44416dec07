import type { Clock } from "../../common/base/clock";
import { logBug } from "../../common/base/log";
import { randomText } from "../../common/base/random";
import {
  type ConsumerDescription,
  type ConsumerReport,
  type ConsumerSettings,
  type FirstPacket,
  NOTHING_SENT,
  type Reception,
  type Totals,
} from "../../common/rtp/consumer";
import { encodeGoodbye, isSignOfLife } from "../../common/rtp/rtcp";
import type { ConsumerOwner } from "./consumer";

/** All tracks share one name, so that players keep them in sync. */
export const CNAME = `ros3d-${randomText(9, "base64url")}`;

let lastId = 0;

/** What a consumer needs of the delivery that it is part of. */
export interface ConsumerHost {
  readonly clock: Clock;
  /** Adds what was sent since the last report to the stream's totals. */
  count(sent: Totals): void;
  noteLoss(track: number, loss: number, at: number): void;
  remove(consumer: BaseConsumer): void;
}

/** What the daemon keeps of a consumer, wherever its core is: the figures, which outlive a worker. */
export abstract class BaseConsumer {
  readonly id = ++lastId;
  readonly track: number;
  totals: Totals = NOTHING_SENT;
  reception: (Reception & { at: number }) | undefined;
  protected onCued: ((first: FirstPacket) => void) | undefined;
  private ssrc: number | undefined;

  constructor(
    private readonly description: ConsumerDescription,
    protected readonly host: ConsumerHost,
    private readonly owner: ConsumerOwner,
  ) {
    this.track = description.track;
  }

  protected abstract sendRtcp(packet: Buffer): void;
  protected abstract forwardRtcp(packet: Buffer): void;
  abstract close(): void;

  receiveRtcp(packet: Buffer): void {
    this.guard(() => {
      if (!isSignOfLife(packet)) return;
      this.owner.onSignOfLife?.();
      this.forwardRtcp(packet);
    });
  }

  sayGoodbye(): void {
    if (this.ssrc !== undefined) this.sendRtcp(encodeGoodbye(this.ssrc, CNAME));
  }

  handleReport({ totals, ssrc, reception }: ConsumerReport): void {
    const before = this.totals;
    this.totals = totals;
    this.ssrc = ssrc ?? this.ssrc;
    this.host.count({
      packets: totals.packets - before.packets,
      bytes: totals.bytes - before.bytes,
      droppedFrames: totals.droppedFrames - before.droppedFrames,
    });
    if (!reception) return;
    this.reception = { ...reception, at: this.host.clock.now() - reception.ageMs };
    this.host.noteLoss(this.track, reception.loss, this.reception.at);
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
    return { ...this.description, cname: CNAME, totals: this.totals };
  }

  protected handleCued(first: FirstPacket): void {
    this.ssrc = first.ssrc;
    this.onCued?.(first);
  }

  protected fail(reason: string): void {
    this.close();
    this.owner.onFailure(reason);
  }
}
