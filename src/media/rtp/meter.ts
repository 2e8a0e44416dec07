import { codecNamed } from "../codecs";
import { type Fields, KEY } from "../codecs/codec";
import { hasMarker, payloadOffset, RTP_HEADER, ticksBetween, timestampOf } from "./packet";
import { PictureOrder } from "./picture-order";

/** Reads the timing of an RTP track off its packets. Results are in seconds of the media's own time. */
export class Meter {
  private readonly order: PictureOrder | undefined;
  private first: number | undefined;
  private latest = 0;
  private frame = { ticks: 0, bytes: 0, isKey: false };
  largestFrameBytes = 0;
  /** Whether it has shown H.264's recovery points in the place of IDR frames. */
  gradual = false;
  private bytes = 0;
  private readonly frames = new Set<number>();
  private readonly keyFrames = new Set<number>();

  constructor(
    private readonly encoding: string,
    private readonly clockRate: number,
    fields: Fields = new Map(),
  ) {
    this.order = PictureOrder.for(encoding, fields);
  }

  add(packet: Uint8Array): void {
    if (packet.length < RTP_HEADER) return;
    this.first ??= timestampOf(packet, 0);
    const ticks = ticksBetween(timestampOf(packet, 0), this.first);
    this.order?.add(packet, 0, packet.length);
    this.latest = Math.max(this.latest, ticks);
    this.bytes += packet.length;
    this.frames.add(ticks);
    if (ticks !== this.frame.ticks) this.frame = { ticks, bytes: 0, isKey: false };
    this.frame.bytes += packet.length;
    this.largestFrameBytes = Math.max(this.largestFrameBytes, this.frame.bytes);
    const { inspect, isJoinedAnywhere, isGradual } = codecNamed(this.encoding)?.keyFrames ?? {};
    const marks = inspect && !isJoinedAnywhere ? inspect(packet, payloadOffset(packet, 0), packet.length) : 0;
    if (marks & KEY) {
      this.keyFrames.add(ticks);
      this.frame.isKey = true;
    }
    if (isGradual && this.frame.isKey) this.gradual ||= isGradual({ data: packet, sizes: [packet.length] });
    // A live compositor that starts late may give the next frame the same timestamp, so the marker bit ends this one.
    if (hasMarker(packet, 0)) this.frame.isKey = false;
  }

  get reordered(): boolean {
    return this.order?.hasBFrames ?? false;
  }

  get duration(): number {
    return this.latest / this.clockRate;
  }

  get framerate(): number | undefined {
    return this.latest > 0 ? (this.frames.size - 1) / this.duration : undefined;
  }

  /** In kbit/s. */
  get bitrate(): number | undefined {
    return this.framerate && (this.bytes / this.frames.size) * this.framerate * 0.008;
  }

  get keyFrameInterval(): number | undefined {
    const first = Math.min(...this.keyFrames);
    const last = Math.max(...this.keyFrames);
    return last > first ? (last - first) / (this.keyFrames.size - 1) / this.clockRate : undefined;
  }
}
