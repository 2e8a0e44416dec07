import { codecNamed } from "../codecs";
import { type Inspector, KEY, type ParameterSets } from "../codecs/codec";
import { includesSet, setsIn } from "../codecs/nal-units";
import { packetLike, payloadOffset, read16, timestampOf } from "./packet";

const MAX_SETS_OF_A_TYPE = 32;
const MAX_SET_BYTES = 1200;
const NONE: Uint8Array[] = [];

/**
 * Remembers the parameter sets of an H.264 or H.265 track, for the key frames that come without them. A payloader
 * repeats them only before IDR frames, which an open GOP has one of, and a relayed stream may send them only once.
 */
export class ParameterSetCache {
  private readonly byType = new Map<number, Uint8Array[]>();
  private timestamp = -1;
  /** The types of which the current frame has had a set. */
  private readonly inFrame = new Set<number>();

  private constructor(
    private readonly codec: ParameterSets,
    private readonly inspect: Inspector,
  ) {}

  /** Nothing for a format that has no parameter sets. It starts with those in the caps. */
  static for(encoding: string, fields: Map<string, string>): ParameterSetCache | undefined {
    const { parameterSets, keyFrames } = codecNamed(encoding) ?? {};
    if (!parameterSets || !keyFrames) return undefined;
    const cache = new ParameterSetCache(parameterSets, keyFrames.inspect);
    for (const unit of setsIn(parameterSets, fields)) cache.note(unit, 0, unit.length);
    return cache;
  }

  /** Takes note of a packet. Returns the packets to send before it, which have its own header. */
  missingBefore(bytes: Uint8Array, at: number, size: number): Uint8Array[] {
    const { codec } = this;
    const timestamp = timestampOf(bytes, at);
    if (timestamp !== this.timestamp && this.inFrame.size > 0) this.inFrame.clear();
    this.timestamp = timestamp;
    const payload = payloadOffset(bytes, at);
    const end = at + size;
    if (payload >= end) return NONE;
    if (codec.typeAt(bytes, payload) !== codec.aggregate.type) this.note(bytes, payload, end);
    else {
      for (let unit = payload + codec.aggregate.headerBytes; unit + 2 < end; unit += 2 + read16(bytes, unit)) {
        this.note(bytes, unit + 2, Math.min(end, unit + 2 + read16(bytes, unit)));
      }
    }
    if (this.inFrame.has(codec.sequenceSet) || !this.isComplete) return NONE;
    if (!(this.inspect(bytes, payload, end) & KEY)) return NONE;
    this.inFrame.add(codec.sequenceSet);
    return this.packetsLike(bytes, at);
  }

  /** The next packet begins a frame, even if it has the last one's timestamp. */
  startOver(): void {
    this.inFrame.clear();
  }

  get isComplete(): boolean {
    return this.byType.size === this.codec.sets.size;
  }

  /** The caps fields that describe the sets, once there is one of each type. */
  get fields(): Map<string, string> {
    const fields = new Map<string, string>();
    for (const [type, name] of this.isComplete ? this.codec.sets : []) {
      const units = (this.byType.get(type) ?? []).map((unit) => Buffer.from(unit).toString("base64"));
      fields.set(name, [fields.get(name) ?? [], units].flat().join(","));
    }
    const sequenceSet = this.isComplete ? this.byType.get(this.codec.sequenceSet)?.[0] : undefined;
    if (sequenceSet && this.codec.fieldOf) fields.set(...this.codec.fieldOf(sequenceSet));
    return fields;
  }

  private packetsLike(model: Uint8Array, at: number): Uint8Array[] {
    return [...this.codec.sets.keys()]
      .flatMap((type) => this.byType.get(type) ?? [])
      .map((unit) => packetLike(model, at, unit));
  }

  /** The sets of one frame replace the earlier ones of their type. */
  private note(bytes: Uint8Array, from: number, end: number): void {
    const type = this.codec.typeAt(bytes, from);
    if (!this.codec.sets.has(type) || end - from > MAX_SET_BYTES) return;
    if (!this.inFrame.has(type)) this.byType.set(type, []);
    this.inFrame.add(type);
    const unit = Uint8Array.from(bytes.subarray(from, end));
    const known = this.byType.getOrInsert(type, []);
    if (known.length < MAX_SETS_OF_A_TYPE && !includesSet(known, unit)) known.push(unit);
  }
}
