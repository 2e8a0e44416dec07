/** The order in which H.265 pictures are shown (ITU-T H.265, 7.3.2, 7.3.6.1 and 8.3.1). */
import { Bits, countNear } from "./bits";
import type { OrderReader, PicturePlace } from "./codec";

const RANDOM_ACCESS = { first: 16, last: 21 };
const IDR_TYPES = [19, 20];
const CLEAN_RANDOM_ACCESS = 21;
const SPS = 33;
const PPS = 34;
const PROFILE_BITS = 88;
const LEVEL_BITS = 8;
const MAX_COUNT_BITS = 16;

interface Layout {
  hasColourPlane: boolean;
  countBits: number;
}

/** Nothing where the SPS promises that pictures are shown in the order of sending. */
function layoutOf(bits: Bits): Layout | undefined {
  const subLayers = (bits.take(8) >> 1) & 7;
  bits.take(PROFILE_BITS + LEVEL_BITS);
  const present = Array.from({ length: subLayers && 8 }, () => bits.take(2)).slice(0, subLayers);
  for (const flags of present) bits.take((flags & 2 ? PROFILE_BITS : 0) + (flags & 1 ? LEVEL_BITS : 0));
  const skip = (values: number): void => {
    for (let left = values; left > 0; left--) bits.unsigned();
  };
  skip(1);
  const hasColourPlane = bits.unsigned() === 3 && bits.take(1) === 1;
  // The size, any window in it, and the bit depths.
  skip(2);
  skip(bits.take(1) ? 6 : 2);
  const countBits = bits.unsigned() + 4;
  // Up to sps_max_num_reorder_pics of the highest sub-layer.
  skip(bits.take(1) ? 3 * subLayers + 1 : 1);
  return bits.unsigned() > 0 && countBits <= MAX_COUNT_BITS ? { hasColourPlane, countBits } : undefined;
}

/** Many encoders code every picture with B-slices, so only a count that goes back shows a B-frame. */
export class H265Order implements OrderReader {
  hasBFrames = false;
  readonly step = 1;
  private layout: Layout | undefined;
  private slices = { outputFlagBits: 0, extraBits: 0 };
  private count: number | undefined;

  read(type: number, bytes: Uint8Array, at: number, end: number): PicturePlace | undefined {
    if (type === SPS) this.layout = layoutOf(new Bits(bytes, at, end));
    const { layout, slices } = this;
    if (!layout || (type > RANDOM_ACCESS.last && type !== PPS)) return undefined;
    const bits = new Bits(bytes, at, end);
    if (type === PPS) {
      bits.unsigned();
      bits.unsigned();
      this.slices = { outputFlagBits: bits.take(2) & 1, extraBits: bits.take(3) };
      return undefined;
    }
    if (!bits.take(1)) return undefined;
    if (type >= RANDOM_ACCESS.first) bits.take(1);
    bits.unsigned();
    bits.take(slices.extraBits);
    bits.unsigned();
    bits.take(slices.outputFlagBits + (layout.hasColourPlane ? 2 : 0));
    const low = IDR_TYPES.includes(type) ? 0 : bits.take(layout.countBits);
    const last = type >= RANDOM_ACCESS.first && type !== CLEAN_RANDOM_ACCESS ? undefined : this.count;
    this.count = countNear(last ?? low, low, layout.countBits);
    this.hasBFrames ||= this.count < (last ?? -Infinity);
    return { count: this.count, isFirst: last === undefined };
  }
}
