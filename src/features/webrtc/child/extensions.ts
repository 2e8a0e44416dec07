/** The RTP header extensions (RFC 8285) of video for a browser. */

import { payloadOffset, RTP_HEADER } from "../../../media/rtp/packet";
import type { DelayRange, Extensions } from "./messages";

const ONE_BYTE_PROFILE = [0xbe, 0xde];
const HAS_EXTENSION = 0x10;
const VERSION_AND_PADDING = 0xe0;
/** The playout delay's bounds have twelve bits each, in this unit. */
const DELAY_UNIT_MS = 10;

const scratch = Buffer.alloc(65_536);

/** Gives packets our extensions in the place of any that the pipeline gave them, whose ids mean nothing to the viewer. */
export class Extender {
  private readonly block: Buffer;
  private readonly hasSequence: boolean;
  /** Where the playout delay is in the block. */
  private readonly delayAt: number | undefined;

  constructor({ transportWide, playoutDelay }: Extensions, delay: DelayRange) {
    const elements = [
      ...(transportWide ? [(transportWide << 4) | 1, 0, 0] : []),
      ...(playoutDelay ? [(playoutDelay << 4) | 2, 0, 0, 0] : []),
    ];
    const words = Math.ceil(elements.length / 4);
    this.block = Buffer.alloc(4 + 4 * words);
    this.block.set([...ONE_BYTE_PROFILE, 0, words, ...elements]);
    this.hasSequence = transportWide !== undefined;
    this.delayAt = playoutDelay && 4 + elements.length - 3;
    this.setDelay(delay);
  }

  setDelay({ least, most }: DelayRange): void {
    const units = (ms: number): number => Math.round(ms / DELAY_UNIT_MS);
    if (this.delayAt) this.block.writeUIntBE((units(least) << 12) | units(most), this.delayAt, 3);
  }

  /** The result is valid until the next call. */
  apply(packet: Buffer): Buffer {
    const { block } = this;
    packet.copy(scratch, 0, 0, RTP_HEADER);
    scratch[0] = ((packet[0] as number) & VERSION_AND_PADDING) | HAS_EXTENSION;
    scratch.set(block, RTP_HEADER);
    // Only the video is numbered for the transport, so its own sequence number will do.
    if (this.hasSequence) scratch.writeUInt16BE(packet.readUInt16BE(2), RTP_HEADER + 5);
    const start = RTP_HEADER + block.length;
    return scratch.subarray(0, start + packet.copy(scratch, start, Math.min(packet.length, payloadOffset(packet, 0))));
  }
}
