import { codecNamed } from "../codecs";
import type { ParameterSets } from "../codecs/codec";
import { FRAGMENT, type UnitVisitor, visitUnits } from "../codecs/nal-units";
import { slicesOf } from "../codecs/splitter";
import {
  hasMarker,
  packetLike,
  payloadOf,
  payloadOffset,
  RTP_HEADER,
  sequenceOf,
  setMarker,
  setSequence,
  setTimestamp,
  timestampOf,
} from "./packet";
import { MAX_FRAME_BYTES } from "./ring";

const START_CODE = Buffer.of(0, 0, 1);
const FRAGMENT_BYTES = 1380;
/** More than this ahead of a picture is passed on as it is. */
const MAX_LEADING_PACKETS = 256;

/** The units between start codes. A unit never ends in a zero, so those belong to the next code. */
function unitsIn(bytes: Buffer): Uint8Array[] {
  const units: Uint8Array[] = [];
  for (let from = 0, to = 0; to < bytes.length; from = to + START_CODE.length) {
    to = bytes.indexOf(START_CODE, from);
    if (to < 0) to = bytes.length;
    let end = to;
    while (end > from && bytes[end - 1] === 0) end--;
    if (end > from) units.push(bytes.subarray(from, end));
  }
  return units;
}

/**
 * Makes a sender's H.264 or H.265 packets keep to RFC 6184 and RFC 7798: a unit is one unit, and a picture's packets
 * share a timestamp and have one marker, on the last.
 *
 * - V380 cameras join the SPS, the PPS and a key frame with start codes, and send that as one SPS.
 * - Reolink cameras put a marker on the SPS, and give it the timestamp of the frame before.
 * - Others put a marker on an SEI, or on each slice.
 */
export class UnitCleaner implements UnitVisitor {
  /** Units that wait for the first slice of their picture. */
  private leading: Uint8Array[] = [];
  /** The fragments so far of a unit that is no slice. */
  private joined: { packets: Uint8Array[]; bytes: number } | undefined;
  /** Of the latest slice. */
  private picture = { timestamp: -1, hasEnded: true };
  private marksEachSlice = false;
  /** For such a sender: its latest marked packet, until the next shows whether the picture goes on. */
  private undecided: Uint8Array | undefined;
  /** How many more packets have gone out than came in. */
  private shift = 0;
  /** Of the packet that is being read. */
  private content: "other" | "first slice" | "further slice" = "other";

  private constructor(private readonly codec: ParameterSets) {}

  /** Nothing for another codec. */
  static for(encoding: string): UnitCleaner | undefined {
    const codec = codecNamed(encoding)?.parameterSets;
    return codec && new UnitCleaner(codec);
  }

  /** Returns nothing for a packet that goes on where it lies. Otherwise it returns those that go in its place. */
  clean(bytes: Uint8Array, at: number, size: number): Uint8Array[] | undefined {
    if (this.shift !== 0) setSequence(bytes, at, sequenceOf(bytes, at) + this.shift);
    this.classify(bytes, at, size);
    if (this.content !== "other" && this.leading.length === 0 && !this.marksEachSlice) {
      this.noteSlice(bytes, at);
      if (!this.marksEachSlice) return undefined;
    }
    const packet = new Uint8Array(bytes.subarray(at, at + size));
    // A delimiter, which many encoders put before each picture, is too short to hide another unit.
    const mayHideUnits = this.content === "other" && size > RTP_HEADER + START_CODE.length;
    return mayHideUnits ? this.separate(packet).flatMap((each) => this.arrange(each)) : this.arrange(packet);
  }

  visit(type: number, bytes: Uint8Array, at: number): void {
    // In both codecs, a slice header's first bit is set in the first slice of a picture.
    if (this.content === "other" && this.codec.isSlice(type))
      this.content = (bytes[at] ?? 0) & 0x80 ? "first slice" : "further slice";
  }

  private classify(bytes: Uint8Array, at: number, size: number): void {
    const { codec } = this;
    const payload = payloadOffset(bytes, at);
    this.content = "other";
    // No unit's header is two zeros, though H.265 would take them for a slice.
    if (bytes[payload] === 0 && bytes[payload + 1] === 0) return;
    visitUnits(codec, bytes, payload, at + size, this);
    if (this.content !== "other" || payload >= at + size || codec.typeAt(bytes, payload) !== codec.fragment) return;
    if (codec.isSlice((bytes[payload + codec.aggregate.headerBytes] ?? 0) & FRAGMENT.type))
      this.content = "further slice";
  }

  private noteSlice(bytes: Uint8Array, at: number): void {
    const { picture } = this;
    const timestamp = timestampOf(bytes, at);
    const { headerBytes } = this.codec.aggregate;
    const payload = payloadOffset(bytes, at);
    // A fragment from the middle of a slice may only have been overtaken.
    const beginsSlice =
      this.codec.typeAt(bytes, payload) !== this.codec.fragment || (bytes[payload + headerBytes] ?? 0) & FRAGMENT.start;
    if (picture.hasEnded && timestamp === picture.timestamp && this.content === "further slice" && beginsSlice)
      this.marksEachSlice = true;
    picture.timestamp = timestamp;
    picture.hasEnded = hasMarker(bytes, at);
    this.joined = undefined;
  }

  /** Returns the packets that can go now. */
  private arrange(packet: Uint8Array): Uint8Array[] {
    this.classify(packet, 0, packet.length);
    const timestamp = timestampOf(packet, 0);
    const isOfPicture = timestamp === this.picture.timestamp;
    if (this.content === "other") {
      if (isOfPicture && !this.picture.hasEnded && this.leading.length === 0) {
        this.picture.hasEnded = hasMarker(packet, 0);
        return [packet];
      }
      setMarker(packet, 0, false);
      return this.leading.push(packet) > MAX_LEADING_PACKETS ? this.leading.splice(0) : [];
    }
    const ready = this.leading.splice(0);
    for (const each of ready) setTimestamp(each, 0, timestamp);
    if (this.undecided) {
      setMarker(this.undecided, 0, !isOfPicture || this.content === "first slice");
      ready.unshift(this.undecided);
    }
    this.noteSlice(packet, 0);
    this.undecided = this.marksEachSlice && this.picture.hasEnded ? packet : undefined;
    return this.undecided ? ready : [...ready, packet];
  }

  /** For a packet that claims to hold no slice: what it holds, as packets. Nothing until a fragmented unit is whole. */
  private separate(packet: Uint8Array): Uint8Array[] {
    const { codec } = this;
    const { headerBytes } = codec.aggregate;
    const payload = payloadOf(packet);
    const type = codec.typeAt(payload, 0);
    if (type === codec.aggregate.type) return [packet];
    if (type !== codec.fragment) return this.repack([packet], Buffer.from(payload));
    const header = payload[headerBytes] ?? 0;
    const previous = this.joined?.packets.at(-1);
    if (header & FRAGMENT.start) this.joined = { packets: [], bytes: 0 };
    else if (previous && sequenceOf(packet, 0) !== ((sequenceOf(previous, 0) + 1) & 0xffff)) this.joined = undefined;
    const { joined } = this;
    if (!joined) return [];
    joined.packets.push(packet);
    joined.bytes += packet.length;
    if (header & FRAGMENT.end || joined.bytes > MAX_FRAME_BYTES) this.joined = undefined;
    if (!(header & FRAGMENT.end)) return [];
    const unitHeader = Uint8Array.from(payload.subarray(0, headerBytes));
    unitHeader[0] = codec.withType(unitHeader[0] as number, header & FRAGMENT.type);
    const bodies = joined.packets.map((each) => payloadOf(each).subarray(headerBytes + 1));
    return this.repack(joined.packets, Buffer.concat([unitHeader, ...bodies]));
  }

  /** `content` is what the packets hold. Without a start code in it, they stay as they are. */
  private repack(packets: Uint8Array[], content: Buffer): Uint8Array[] {
    if (!content.includes(START_CODE)) return packets;
    const last = packets.at(-1) as Uint8Array;
    const payloads = unitsIn(content).flatMap((unit) => this.payloadsOf(unit));
    this.shift = (this.shift + payloads.length - packets.length) & 0xffff;
    return payloads.map((payload, index) => {
      const packet = packetLike(last, 0, payload);
      setSequence(packet, 0, sequenceOf(packets[0] as Uint8Array, 0) + index);
      setMarker(packet, 0, index === payloads.length - 1 && hasMarker(last, 0));
      return packet;
    });
  }

  private payloadsOf(unit: Uint8Array): Uint8Array[] {
    const { codec } = this;
    const { headerBytes } = codec.aggregate;
    if (unit.length <= FRAGMENT_BYTES + headerBytes) return [unit];
    const header = [codec.withType(unit[0] as number, codec.fragment), ...unit.subarray(1, headerBytes)];
    return slicesOf(unit.subarray(headerBytes), FRAGMENT_BYTES).map((slice, index, { length }) => {
      const edges = (index === 0 ? FRAGMENT.start : 0) | (index === length - 1 ? FRAGMENT.end : 0);
      return Buffer.concat([Uint8Array.of(...header, edges | codec.typeAt(unit, 0)), slice]);
    });
  }
}
