/** What H.264 and H.265 have in common. */
import { read16 } from "../rtp/packet";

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
