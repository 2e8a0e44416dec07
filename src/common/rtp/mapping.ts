import { RTP_HEADER, sequenceOf, setPayloadType, setSequence, setSsrc, setTimestamp, ssrcOf } from "./packet";
import { BURST_BYTES, type Part } from "./ring";

/** Numbers of a viewer's own. Its sequence has no gap where frames were skipped, so it asks for none of them again. */
export interface Renumbering {
  ssrc: number;
  payloadType: number;
  firstSequence: number;
  /** Larger packets are cut to this size, with their RTP header. Only numbers of its own leave room for the new ones. */
  maxPacketBytes?: number;
}

/** A rewritten part lives only until the next one is made, so all mappings share its memory. */
let scratch = new Uint8Array(BURST_BYTES);

/** Turns the ring's RTP headers into those that one viewer is sent. It is the only place where they differ. */
export class HeaderMapping {
  private sequence: number;

  constructor(private readonly own: Renumbering | undefined) {
    this.sequence = own?.firstSequence ?? 0;
  }

  ssrcFor(part: Part): number {
    return this.own?.ssrc ?? ssrcOf(part.data, 0);
  }

  /** The sequence number that the part's first packet would get if it were sent next. */
  sequenceFor(part: Part): number {
    return this.own ? this.sequence : sequenceOf(part.data, 0);
  }

  /**
   * The part as it is to be sent from packet `from` on, under `timestamp` if there is one. Where nothing changes it is
   * the ring's own part, so that transports can share the work on it.
   */
  apply(part: Part, from: number, timestamp: number | undefined): Part {
    const { own } = this;
    if (!own && timestamp === undefined) return part;
    // A part whose packets were cut has more headers than it had in the ring.
    if (part.data.length > scratch.length) scratch = new Uint8Array(2 * part.data.length);
    const data = scratch.subarray(0, part.data.length);
    data.set(part.data);
    for (let index = 0, at = 0; index < part.sizes.length; at += part.sizes[index++] as number) {
      if ((part.sizes[index] as number) < RTP_HEADER) continue;
      if (timestamp !== undefined) setTimestamp(data, at, timestamp);
      if (!own) continue;
      setPayloadType(data, at, own.payloadType);
      setSsrc(data, at, own.ssrc);
      setSequence(data, at, (this.sequence + index - from) & 0xffff);
    }
    return { ...part, data };
  }

  /** Call with the number of packets that left. */
  advance(packets: number): void {
    this.sequence = (this.sequence + packets) & 0xffff;
  }
}
