import { hasMarker, payloadOffset, read16, timestampOf } from "../rtp/packet";
import type { PacketFilter } from "./codec";
import { includesSet } from "./nal-units";

const IDR = 5;
const SPS = 7;
const PPS = 8;
const STAP_A = 24;
const FU_A = 28;
const MAX_SETS = 32;

/**
 * Takes out the H.264 parameter sets that are repeated between the slices of one key frame. rtph264pay puts them
 * before every slice, and ffmpeg then takes each slice for a frame and shows a part of the picture.
 */
export class ParameterSetFilter implements PacketFilter {
  private timestamp = -1;
  private hasSlice = false;
  /** Those that came before this frame's first slice. */
  private readonly sets: Uint8Array[] = [];

  trim(bytes: Uint8Array, at: number, size: number): number {
    const timestamp = timestampOf(bytes, at);
    if (timestamp !== this.timestamp) {
      this.timestamp = timestamp;
      this.hasSlice = false;
      if (this.sets.length > 0) this.sets.length = 0;
    }
    const endsFrame = hasMarker(bytes, at);
    const payload = payloadOffset(bytes, at);
    const end = at + size;
    const type = payload < end ? (bytes[payload] as number) & 0x1f : 0;
    let kept = end;
    if (type === FU_A) this.hasSlice ||= ((bytes[payload + 1] ?? 0) & 0x1f) === IDR;
    else if (type === STAP_A) kept = this.trimAggregate(bytes, payload + 1, end) ?? at;
    else if (type !== 0 && !endsFrame && this.isRepeat(bytes, payload, end)) kept = at;
    if (endsFrame) this.timestamp = -1;
    return kept - at;
  }

  /** RFC 6184, 5.7.1. Returns the new end, or nothing if every unit has gone. */
  private trimAggregate(bytes: Uint8Array, first: number, end: number): number | undefined {
    let kept = first;
    for (let unit = first, next = first; unit < end; unit = next) {
      next = Math.min(end, unit + 2 + read16(bytes, unit));
      if (unit + 2 < next && this.isRepeat(bytes, unit + 2, next)) continue;
      if (kept < unit) bytes.copyWithin(kept, unit, next);
      kept += next - unit;
    }
    return kept > first ? kept : undefined;
  }

  private isRepeat(bytes: Uint8Array, from: number, end: number): boolean {
    const type = (bytes[from] as number) & 0x1f;
    this.hasSlice ||= type === IDR;
    if (type !== SPS && type !== PPS) return false;
    const unit = bytes.subarray(from, end);
    if (this.hasSlice) return includesSet(this.sets, unit);
    if (this.sets.length < MAX_SETS) this.sets.push(Uint8Array.from(unit));
    return false;
  }
}
