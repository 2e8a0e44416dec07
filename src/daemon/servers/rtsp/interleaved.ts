/** RTP inside the RTSP connection (RFC 2326, 10.12). */
import { setTimestamp } from "../../../common/rtp/packet";
import type { Part } from "../../../common/rtp/ring";
import type { Carrier } from "../../delivery/tap-consumer";
import type { Pair } from "./transport";
import type { Writer } from "./writer";

const PREFIX = 4;

function frame({ data, sizes }: Pick<Part, "data" | "sizes">, channel: number, timestamp?: number): Buffer {
  const bytes = Buffer.allocUnsafe(data.length + PREFIX * sizes.length);
  let [from, to] = [0, 0];
  for (const size of sizes) {
    to = bytes.writeUInt32BE(((0x24 << 24) | (channel << 16) | size) >>> 0, to);
    bytes.set(data.subarray(from, from + size), to);
    if (timestamp !== undefined) setTimestamp(bytes, to, timestamp);
    from += size;
    to += size;
  }
  return bytes;
}

/** The readers at the head of a ring send the same part one after the other, nearly always on the same channel. */
let shared: { part: Part; channel: number; bytes: Buffer } | undefined;

export class InterleavedCarrier implements Carrier {
  readonly kind = "connection";

  constructor(
    private readonly writer: Writer,
    private readonly channels: Pair,
    /** A reader that takes packets is alive, whether or not it also says so. */
    private readonly onTaken: () => void,
  ) {}

  /** It takes a part whole or not at all. */
  send(part: Part, from: number, to: number, timestamp: number | undefined): number {
    if (this.writer.isBlocked) return from;
    const [channel] = this.channels;
    if (timestamp !== undefined) this.writer.write(frame(part, channel, timestamp));
    else {
      if (shared?.part !== part || shared.channel !== channel) shared = { part, channel, bytes: frame(part, channel) };
      this.writer.write(shared.bytes);
    }
    this.onTaken();
    return to;
  }

  sendRtcp(packet: Buffer): void {
    if (!this.writer.isBlocked) this.writer.write(frame({ data: packet, sizes: [packet.length] }, this.channels[1]));
  }
}
