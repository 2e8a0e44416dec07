import type { Track } from "node-datachannel";
import { randomNumber } from "../../../common/base/random";
import { RTP_HEADER, setPayloadType, setSequence, setSsrc, setTimestamp } from "../../../common/rtp/packet";
import type { Part } from "../../../common/rtp/ring";
import type { Carrier } from "../../delivery/tap-consumer";

const header = new Uint8Array(RTP_HEADER);

/** Hands packets to a WebRTC track, under the payload type that was agreed and a numbering of its own. */
export class TrackCarrier implements Carrier {
  readonly kind = "datagrams";
  readonly ssrc = randomNumber();
  track: Track | undefined;
  /** Without gaps where frames were skipped, since the viewer would ask for those again. Low, for SRTP's rollover count. */
  private sequence = randomNumber() & 0x7fff;

  constructor(private readonly payloadType: number) {}

  /** The tap's parts are the daemon's own, so each viewer's header is written in place, and taken back. */
  send({ data, sizes }: Part, from: number, to: number, timestamp: number | undefined): number {
    let at = 0;
    for (let index = 0; index < to; at += sizes[index++] as number) {
      const size = sizes[index] as number;
      if (index < from || size < RTP_HEADER) continue;
      const packet = data.subarray(at, at + size);
      for (let byte = 0; byte < RTP_HEADER; byte++) header[byte] = packet[byte] as number;
      setPayloadType(packet, 0, this.payloadType);
      setSequence(packet, 0, this.sequence++ & 0xffff);
      setSsrc(packet, 0, this.ssrc);
      if (timestamp !== undefined) setTimestamp(packet, 0, timestamp);
      this.hand(packet);
      packet.set(header);
    }
    return to;
  }

  sendRtcp(packet: Buffer): void {
    this.hand(packet);
  }

  private hand(packet: Uint8Array): void {
    try {
      this.track?.sendMessageBinary(packet as Buffer);
    } catch {
      // The track has closed on its own thread, and its callback is on the way.
    }
  }
}
