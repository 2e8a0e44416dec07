import { codecOf } from "../codecs";
import type { Codec } from "../codecs/codec";
import type { TrackFormat } from "../rtp/caps";
import { hasMarker, payloadOf, RTP_HEADER, sequenceOf } from "../rtp/packet";
import { MAX_FRAME_BYTES, type Part } from "../rtp/ring";

type Buffers = Pick<Part, "data" | "sizes">;

const NOTHING: Buffers = { data: new Uint8Array(1), sizes: [] };

/** What GStreamer is given of a track: its packets, or whole frames where the codec's descriptor joins them. */
export class Joiner {
  readonly caps: string;
  private readonly joining: Codec["joining"];
  /** The frame so far. Nothing once a packet of it is missing. */
  private frame: { payloads: Uint8Array[]; bytes: number; nextSequence?: number } | undefined;

  constructor(format: TrackFormat) {
    this.joining = codecOf(format)?.joining;
    this.caps = this.joining?.caps ?? format.caps;
  }

  /** A part holds packets of one frame only, and the marker bit ends it. */
  buffersOf(part: Part): Buffers {
    const { joining } = this;
    if (!joining) return part;
    if (part.startsFrame) this.frame = { payloads: [], bytes: 0 };
    for (let index = 0, at = 0; this.frame && index < part.sizes.length; at += part.sizes[index++] as number) {
      const { frame } = this;
      const packet = part.data.subarray(at, at + (part.sizes[index] as number));
      if (packet.length < RTP_HEADER) continue;
      const sequence = sequenceOf(packet, 0);
      frame.bytes += packet.length;
      if (sequence !== (frame.nextSequence ?? sequence) || frame.bytes > MAX_FRAME_BYTES) {
        this.frame = undefined;
        break;
      }
      frame.nextSequence = (sequence + 1) & 0xffff;
      const payload = payloadOf(packet);
      if (payload.length > 0) frame.payloads.push(new Uint8Array(payload));
      if (!hasMarker(packet, 0)) continue;
      this.frame = undefined;
      const data = joining.frameOf(frame.payloads);
      if (data) return { data, sizes: [data.length] };
    }
    return NOTHING;
  }
}
