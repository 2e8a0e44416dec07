import type { PicturePlace } from "../codecs/codec";
import { hasMarker, setTimestamp, ticksBetween, timestampOf } from "./packet";
import type { PictureOrder } from "./picture-order";

/** H.264 and H.265 reorder at most this many frames. */
const MAX_DEPTH = 16;
/** The frame interval is the mean over this many. */
const WINDOW = 32;
/** Frames that come at once are still this many ticks apart, so that there is room between them. */
const MIN_STEP = 90;

interface Shown {
  count: number;
  time: number;
}

/**
 * A bare stream's frames are stamped as they arrive, which with B-frames is not the order in which they are shown. The
 * first B-frame tells whether a track's timestamps are like that. If so, this makes them rise in the order of showing.
 */
export class DisplayTimes {
  private timestamps: "unknown" | "of showing" | "of sending" = "unknown";
  /** `time` is its given timestamp, past any wrap. */
  private frame: { given: number; time: number; shown: number; hasEnded: boolean } | undefined;
  /** The latest frames, in the order of showing. */
  private shown: Shown[] = [];
  private readonly recent: number[] = [];
  /** By how much the count goes up from one frame to the next. */
  private step: number;

  /** `order` has read each frame's first slice by the time that the frame's first packet is applied. */
  constructor(private readonly order: PictureOrder) {
    this.step = order.step;
  }

  /** Edits the packet in place. */
  apply(bytes: Uint8Array, at: number): void {
    const { place } = this.order;
    if (!place || this.timestamps === "of showing") return;
    const given = timestampOf(bytes, at);
    if (this.frame?.given !== given || this.frame.hasEnded) {
      const time = this.frame ? this.frame.time + ticksBetween(given, this.frame.given) : given;
      this.frame = { given, time, shown: this.timeOf(place, time), hasEnded: false };
    }
    this.frame.hasEnded = hasMarker(bytes, at);
    setTimestamp(bytes, at, Math.round(this.frame.shown) >>> 0);
  }

  private timeOf({ count, isFirst }: PicturePlace, time: number): number {
    const { shown, recent } = this;
    if (recent.push(time) > WINDOW) recent.shift();
    if (count % this.step !== 0) this.step = 1;
    const index = shown.findIndex((other) => other.count >= count);
    const after = shown[index];
    const isBFrame =
      !isFirst && this.order.hasBFrames && after && after.count > count && after.count - count <= MAX_DEPTH * this.step;
    if (isBFrame) {
      if (this.timestamps === "unknown") this.timestamps = time < after.time ? "of showing" : "of sending";
      if (this.timestamps === "of showing") return time;
      const before = shown[index - 1] ?? { count: count - this.step, time: after.time - 2 * MIN_STEP };
      const between =
        before.time + ((after.time - before.time) * (count - before.count)) / (after.count - before.count);
      shown.splice(index, 0, { count, time: between });
      return between;
    }
    const last = shown.at(-1);
    const startsOver = isFirst || !last || after !== undefined;
    // The frames that are shown before this one are still to come, and will fill the time up to it.
    const pending = startsOver ? 0 : Math.min(MAX_DEPTH, (count - last.count) / this.step - 1);
    const interval = (time - (recent[0] as number)) / Math.max(1, recent.length - 1);
    const earliest = (last?.time ?? -Infinity) + (pending + 1) * MIN_STEP;
    const latest = this.timestamps === "of sending" ? Math.max(time + pending * interval, earliest) : time;
    this.shown = [...(startsOver ? [] : shown.slice(-MAX_DEPTH)), { count, time: latest }];
    return latest;
  }
}
