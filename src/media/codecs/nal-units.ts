/** What H.264 and H.265 have in common. */
import { read16 } from "../rtp/packet";
import type { Fields, ParameterSets } from "./codec";

/** The bits of a fragment's last header byte. */
export const FRAGMENT = { start: 0x80, end: 0x40, type: 0x3f };

export interface UnitVisitor {
  /** The unit's header ends at `at`. Of a fragmented unit, only the first fragment is visited. */
  visit(type: number, bytes: Uint8Array, at: number, end: number): void;
}

/** Visits each unit that begins in the payload from `at` up to `end`. */
export function visitUnits(codec: ParameterSets, bytes: Uint8Array, at: number, end: number, to: UnitVisitor): void {
  const { headerBytes } = codec.aggregate;
  if (at + headerBytes > end) return;
  const type = codec.typeAt(bytes, at);
  if (type === codec.fragment) {
    const header = bytes[at + headerBytes] ?? 0;
    if (header & FRAGMENT.start) to.visit(header & FRAGMENT.type, bytes, at + headerBytes + 1, end);
  } else if (type !== codec.aggregate.type) to.visit(type, bytes, at + headerBytes, end);
  else {
    for (let unit = at + headerBytes; unit + 2 < end; unit += 2 + read16(bytes, unit)) {
      const unitEnd = Math.min(end, unit + 2 + read16(bytes, unit));
      to.visit(codec.typeAt(bytes, unit + 2), bytes, unit + 2 + headerBytes, unitEnd);
    }
  }
}

/** The parameter sets that a track's caps hold. */
export function setsIn(codec: ParameterSets, fields: Fields): Uint8Array[] {
  const texts = [...new Set(codec.sets.values())].flatMap((field) => fields.get(field)?.split(",") ?? []);
  return texts.map((text) => Buffer.from(text, "base64"));
}

export function includesSet(sets: Uint8Array[], unit: Uint8Array): boolean {
  return sets.some((known) => Buffer.compare(known, unit) === 0);
}

/** The marks of all units in an aggregation packet, each of which follows its 16-bit size. */
export function aggregated(
  inspect: (bytes: Uint8Array, at: number) => number,
  bytes: Uint8Array,
  from: number,
  end: number,
): number {
  let marks = 0;
  for (let at = from; at + 2 < end; at += 2 + read16(bytes, at)) marks |= inspect(bytes, at + 2);
  return marks;
}

/** The parsers leave the parameter sets in the frames too, so a change of them in mid-file can still be decoded. */
export function nalDepayloader(codec: string, format: string): string {
  return (
    `rtp${codec}depay ! video/x-${codec},stream-format=byte-stream,alignment=au ! ${codec}parse ! ` +
    `video/x-${codec},stream-format=${format},alignment=au`
  );
}

/** The caps of frames as an MP4 holds them. */
export function nalCaps(codec: string, format: string, record: Buffer): string {
  return `video/x-${codec},stream-format=${format},alignment=au,codec_data=(buffer)${record.toString("hex")}`;
}

/** Up to `count` units from `at` on, each behind its 16-bit size. */
export function unitsAt(bytes: Buffer, at: number, count: number): { units: Buffer[]; end: number } {
  const units: Buffer[] = [];
  let end = at;
  for (; units.length < count && end + 2 < bytes.length; end += 2 + read16(bytes, end))
    units.push(bytes.subarray(end + 2, end + 2 + read16(bytes, end)));
  return { units, end };
}

/** Of the units in a frame as an MP4 holds it, each behind its 32-bit size. The frame may be cut short. */
export function marksIn(inspect: (bytes: Uint8Array, at: number) => number, frame: Buffer): number {
  let marks = 0;
  for (let at = 0; at + 4 < frame.length; at += 4 + frame.readUInt32BE(at)) marks |= inspect(frame, at + 4);
  return marks;
}
