import type { Delivery, FirstPacket } from "../../common/channel/messages";
import type { Cursor, Sink } from "../../common/rtp/cursor";
import type { Stream } from "../streams/stream";
import { Outlet } from "./consumer";

/** A door's way of carrying a track to its viewer. */
export interface Carrier extends Sink {
  sendRtcp(packet: Buffer): void;
  /** Where the carrier gives the packets an SSRC of its own. */
  readonly ssrc?: number;
}

/** A target that the daemon sends to itself, from the tap. */
export class TapOutlet extends Outlet {
  private readonly cursor: Cursor;

  constructor(
    stream: Stream,
    track: number,
    private readonly carrier: Carrier,
  ) {
    super(stream, track);
    this.cursor = stream.taps.open(track, carrier);
  }

  play(onFirst?: (packet: FirstPacket) => void): void {
    this.cursor.play(this.stream.clock.now(), onFirst);
    this.stream.taps.pump();
  }

  /** Also for a carrier that has room again. */
  release(): void {
    this.cursor.unblock();
    this.stream.taps.pump();
  }

  pause(): void {
    this.cursor.pause();
  }

  override close(): void {
    super.close();
    this.stream.taps.close(this.cursor);
  }

  protected override get ssrc(): number | undefined {
    return this.carrier.ssrc ?? super.ssrc;
  }

  protected takeDelivery(): Delivery {
    return this.cursor.takeDelivery();
  }

  protected sendRtcp(packet: Buffer): void {
    this.carrier.sendRtcp(packet);
  }
}
