import { codecNamed } from "../codecs";
import type { Fields, OrderReader, ParameterSets, PicturePlace } from "../codecs/codec";
import { setsIn, type UnitVisitor, visitUnits } from "../codecs/nal-units";
import { payloadOffset } from "./packet";

/**
 * Reads from a track's bitstream whether it has B-frames, and where each picture is shown. Timestamps do not tell: a
 * bare stream has none, and a camera's may step back by themselves.
 */
export class PictureOrder implements UnitVisitor {
  /** Of the latest picture, where its slices tell. */
  place: PicturePlace | undefined;
  private readonly reader: OrderReader;

  private constructor(private readonly codec: ParameterSets) {
    this.reader = codec.order();
  }

  /** Nothing for a codec other than H.264 and H.265. */
  static for(encoding: string, fields: Fields): PictureOrder | undefined {
    const codec = codecNamed(encoding)?.parameterSets;
    if (!codec) return undefined;
    const order = new PictureOrder(codec);
    for (const unit of setsIn(codec, fields)) visitUnits(codec, unit, 0, unit.length, order);
    return order;
  }

  get hasBFrames(): boolean {
    return this.reader.hasBFrames;
  }

  get step(): number {
    return this.reader.step;
  }

  /** Takes the packets in the order of sending. */
  add(bytes: Uint8Array, at: number, size: number): void {
    visitUnits(this.codec, bytes, payloadOffset(bytes, at), at + size, this);
  }

  visit(type: number, bytes: Uint8Array, at: number, end: number): void {
    if (type === this.codec.sequenceSet) this.place = undefined;
    this.place = this.reader.read(type, bytes, at, end) ?? this.place;
  }
}
