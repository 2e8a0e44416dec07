import type { Track } from "node-datachannel";
import type { Transport } from "../../../common/rtp/consumer";
import type { Part } from "../../../common/rtp/ring";

/** Hands packets to a WebRTC track, which encrypts and sends them. */
export class TrackTransport implements Transport {
  readonly paced = true;

  constructor(private readonly track: Track) {}

  send({ data, sizes }: Part, from: number, to: number): number {
    for (let index = 0, at = 0; index < to; at += sizes[index++] as number) {
      const size = sizes[index] as number;
      if (index >= from) this.sendPacket(data.subarray(at, at + size));
    }
    return to;
  }

  sendRtcp(packet: Buffer): void {
    this.sendPacket(packet);
  }

  private sendPacket(packet: Uint8Array): void {
    try {
      this.track.sendMessageBinary(packet as Buffer);
    } catch {
      // The track has closed on its own thread, and its callback is on the way.
    }
  }
}
