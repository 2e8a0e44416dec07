/** The RTP header extensions (RFC 8285) of video for a browser. */

import { payloadOffset, RTP_HEADER } from "../../../media/rtp/packet";
import type { Extensions } from "./messages";

const ONE_BYTE_PROFILE = [0xbe, 0xde];
const HAS_EXTENSION = 0x10;
const VERSION_AND_PADDING = 0xe0;
/** A least and a most of 0, with which Chromium shows each frame as soon as it is whole. */
const NO_PLAYOUT_DELAY = [0, 0, 0];

const scratch = Buffer.alloc(65_536);

/** Gives packets our extensions in the place of any that the pipeline gave them, whose ids mean nothing to the viewer. */
export class Extender {
  private readonly block: Buffer;
  private readonly hasSequence: boolean;

  constructor({ transportWide, playoutDelay }: Extensions) {
    const elements = [
      ...(transportWide ? [(transportWide << 4) | 1, 0, 0] : []),
      ...(playoutDelay ? [(playoutDelay << 4) | 2, ...NO_PLAYOUT_DELAY] : []),
    ];
    const words = Math.ceil(elements.length / 4);
    this.block = Buffer.alloc(4 + 4 * words);
    this.block.set([...ONE_BYTE_PROFILE, 0, words, ...elements]);
    this.hasSequence = transportWide !== undefined;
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
