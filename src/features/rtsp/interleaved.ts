/** RTP inside the RTSP connection (RFC 2326, 10.12). */
import type { Transport } from "../../media/rtp/consumer";
import type { Part } from "../../media/rtp/ring";
import type { Pair } from "./transport";
import type { Writer } from "./writer";

const PREFIX = 4;

function frame({ data, sizes }: Pick<Part, "data" | "sizes">, channel: number): Buffer {
  const bytes = Buffer.allocUnsafe(data.length + PREFIX * sizes.length);
  let from = 0;
  let to = 0;
  for (const size of sizes) {
    to = bytes.writeUInt32BE(((0x24 << 24) | (channel << 16) | size) >>> 0, to);
    bytes.set(data.subarray(from, from + size), to);
    from += size;
    to += size;
  }
  return bytes;
}

/** The readers at the head of a ring send the same part one after the other, nearly always on the same channel. */
let shared: { part: Part; channel: number; bytes: Buffer } | undefined;

export class InterleavedTransport implements Transport {
  readonly paced = false;

  constructor(
    private readonly writer: Writer,
    private readonly channels: Pair,
    /** A reader that takes packets is alive, whether or not it also says so. */
    private readonly onTaken: () => void,
    readonly gauge: Transport["gauge"],
  ) {}

  /** It takes all of those packets or none. */
  send(part: Part, from: number, to: number): number {
    if (this.writer.isBlocked) return from;
    const [channel] = this.channels;
    if (shared?.part !== part || shared.channel !== channel) shared = { part, channel, bytes: frame(part, channel) };
    const offsetOf = (packet: number): number =>
      part.sizes.slice(0, packet).reduce((sum, size) => sum + PREFIX + size, 0);
    this.writer.write(
      to - from === part.sizes.length ? shared.bytes : shared.bytes.subarray(offsetOf(from), offsetOf(to)),
    );
    this.onTaken();
    return to;
  }

  sendRtcp(packet: Buffer): void {
    if (!this.writer.isBlocked) this.writer.write(frame({ data: packet, sizes: [packet.length] }, this.channels[1]));
  }
}
