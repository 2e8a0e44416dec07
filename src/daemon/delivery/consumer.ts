import { randomText } from "../../common/base/random";
import type { Delivery, FirstPacket, TrackClock } from "../../common/channel/messages";
import { RTP_HEADER } from "../../common/rtp/packet";
import { decodeFeedback, encodeGoodbye, encodeSenderReport } from "../../common/rtp/rtcp";
import type { Stream } from "../streams/stream";

/** Milliseconds between sender reports, less a little so that every second `stats` is due. */
const REPORT_INTERVAL_MS = 1900;
export const CNAME = `ros3d-${randomText(9, "base64url")}`;

export interface Reception {
  loss: number;
  packetsLost: number;
  jitterMs: number;
  at: number;
}

/** One track on its way to one target, with its RTCP in both directions. */
export abstract class Outlet {
  readonly totals = { packets: 0, bytes: 0, droppedFrames: 0 };
  reception: Reception | undefined;
  /** Called when the viewer shows that it is still there. */
  onLife: (() => void) | undefined;
  private reportedAt = -Infinity;

  constructor(
    protected readonly stream: Stream,
    readonly track: number,
  ) {
    stream.outlets.add(this);
  }

  /** With `onFirst`, it says which packet comes first, and holds that back until `release`. */
  abstract play(onFirst?: (packet: FirstPacket) => void): void;
  abstract release(): void;
  abstract pause(): void;
  /** What was sent since the last time. `fromWorker` holds the worker's counts, by target id. */
  protected abstract takeDelivery(fromWorker: Map<number, Delivery>): Delivery | undefined;
  protected abstract sendRtcp(packet: Buffer): void;

  close(): void {
    this.stream.outlets.delete(this);
  }

  /** Called with each of the worker's statistics. Returns what was sent since the last. */
  account(fromWorker: Map<number, Delivery>, clock: TrackClock | null | undefined): Delivery | undefined {
    const delivery = this.takeDelivery(fromWorker);
    if (!delivery) return undefined;
    const { totals, stream } = this;
    totals.packets += delivery.packets;
    totals.bytes += delivery.bytes;
    totals.droppedFrames += delivery.droppedFrames;
    const now = stream.clock.now();
    // During a replay the timestamps are squeezed, and a report would tie them to the wrong time.
    if (clock && delivery.live && now - this.reportedAt >= REPORT_INTERVAL_MS) {
      this.reportedAt = now;
      this.sendRtcp(
        encodeSenderReport({
          clock: { ...clock, ssrc: this.ssrc ?? clock.ssrc },
          clockRate: this.clockRate,
          wallTime: stream.clock.wallTime(),
          packets: totals.packets,
          payloadBytes: totals.bytes - RTP_HEADER * totals.packets,
          cname: CNAME,
        }),
      );
    }
    return delivery;
  }

  sayGoodbye(): void {
    if (this.ssrc !== undefined) this.sendRtcp(encodeGoodbye(this.ssrc));
  }

  receiveRtcp(packet: Buffer): void {
    const feedback = decodeFeedback(packet);
    if (!feedback || feedback.leaving) return;
    const { stream, track } = this;
    this.onLife?.();
    if (feedback.wantsKeyFrame) stream.order({ type: "keyframe", track });
    const report = feedback.reports.find(({ ssrc }) => ssrc === this.ssrc);
    if (!report) return;
    this.reception = {
      loss: report.fractionLost,
      packetsLost: report.packetsLost,
      jitterMs: (1000 * report.jitter) / this.clockRate,
      at: stream.clock.now(),
    };
    stream.noteLoss(report.fractionLost);
  }

  /** The SSRC that the viewer sees. */
  protected get ssrc(): number | undefined {
    return this.stream.ssrcOf(this.track);
  }

  private get clockRate(): number {
    return this.stream.formats?.[this.track]?.clockRate || 90_000;
  }
}
