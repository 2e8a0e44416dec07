/** The order in which H.264 pictures are shown (ITU-T H.264, 7.3.2.1, 7.3.3 and 8.2.1.1). */
import { Bits, countNear } from "./bits";
import type { OrderReader, PicturePlace } from "./codec";

const SLICE = 1;
const IDR = 5;
const SPS = 7;
const B_SLICE = 1;
/** The profiles whose SPS has no chroma format: Baseline, Main and Extended. */
const PLAIN_PROFILES = [66, 77, 88];
const MAX_FIELD_BITS = 16;

/** What it takes to get to the count in a slice's header. */
interface Layout {
  hasColourPlane: boolean;
  frameNumberBits: number;
  countBits: number;
  hasFields: boolean;
}

function skipScalingLists(bits: Bits, lists: number): void {
  for (let list = 0; list < lists; list++) {
    if (!bits.take(1)) continue;
    for (let left = list < 6 ? 16 : 64, scale = 8; left > 0 && scale !== 0; left--)
      scale = (scale + bits.signed()) & 255;
  }
}

/** Nothing where the slices carry no count, as when pictures are always shown in the order of sending. */
function layoutOf(bits: Bits): Layout | undefined {
  const profile = bits.take(24) >> 16;
  bits.unsigned();
  let hasColourPlane = false;
  if (!PLAIN_PROFILES.includes(profile)) {
    const is444 = bits.unsigned() === 3;
    hasColourPlane = is444 && bits.take(1) === 1;
    // The bit depths, and a flag for lossless coding.
    bits.unsigned();
    bits.unsigned();
    bits.take(1);
    if (bits.take(1)) skipScalingLists(bits, is444 ? 12 : 8);
  }
  const frameNumberBits = bits.unsigned() + 4;
  if (bits.unsigned() !== 0) return undefined;
  const countBits = bits.unsigned() + 4;
  // The references, a flag for gaps, the width and the height.
  bits.unsigned();
  bits.take(1);
  bits.unsigned();
  bits.unsigned();
  const layout = { hasColourPlane, frameNumberBits, countBits, hasFields: bits.take(1) === 0 };
  return Math.max(frameNumberBits, countBits) > MAX_FIELD_BITS ? undefined : layout;
}

export class H264Order implements OrderReader {
  hasBFrames = false;
  /** A frame counts as two fields. */
  readonly step = 2;
  private layout: Layout | undefined;
  private count = 0;

  read(type: number, bytes: Uint8Array, at: number, end: number): PicturePlace | undefined {
    if (type === SPS) this.layout = layoutOf(new Bits(bytes, at, end));
    if (type !== SLICE && type !== IDR) return undefined;
    const bits = new Bits(bytes, at, end);
    const startsPicture = bits.unsigned() === 0;
    const sliceType = bits.unsigned();
    this.hasBFrames ||= type === SLICE && (sliceType === B_SLICE || sliceType === B_SLICE + 5);
    const { layout } = this;
    if (!layout || !startsPicture) return undefined;
    bits.unsigned();
    bits.take(layout.frameNumberBits + (layout.hasColourPlane ? 2 : 0));
    if (layout.hasFields && bits.take(1)) bits.take(1);
    if (type === IDR) bits.unsigned();
    const low = bits.take(layout.countBits);
    this.count = type === IDR ? low : countNear(this.count, low, layout.countBits);
    return { count: this.count, isFirst: type === IDR };
  }
}
