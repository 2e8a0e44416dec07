/** A frame, or a slice of a large one: whole packets that lie end to end and share a timestamp. */
export interface Part {
  data: Uint8Array;
  sizes: number[];
  startsFrame: boolean;
  /** A decoder can start at the frame that this part belongs to. */
  key: boolean;
  /** When it left the pipeline, in monotonic milliseconds. */
  arrival: number;
  /** When its frame was captured, in milliseconds since 1970. */
  captureTime: number;
  /** In the worker: by how much that is ahead of the time since boot, which setting the date does not move. */
  dateOffset?: number;
}

export function bootTimeOf({ captureTime, dateOffset = 0 }: Part): number {
  return captureTime - dateOffset;
}

/** The largest part, and so the largest burst: half of what a receive buffer of the default 208 KiB holds. */
export const BURST_BYTES = 64 << 10;
/** Holds a 10 s group of pictures at 25 Mbit/s. */
export const RING_BYTES = 32 << 20;
/** What a pre-roll may take of a ring, which grows by as much. */
export const MAX_PRE_ROLL_BYTES = 96 << 20;
/** A larger frame would leave the ring before it had been sent. */
export const MAX_FRAME_BYTES = 28 << 20;
/** What a part costs beside its packets, so that tiny ones are bounded too. */
const PART_OVERHEAD = 256;

/** The recent parts of one track, numbered from 0. It keeps only what someone may still need. */
export class Ring {
  private readonly parts = new Map<number, Part>();
  /** The oldest part held. */
  tail = 0;
  /** The number that the next part will get. */
  head = 0;
  bytes = 0;
  /** The first part of the latest key frame, while that is held. */
  lastKey: number | undefined;
  /** The first part of the latest frame. */
  lastFrame = 0;
  frames = 0;
  evictedFrames = 0;
  /** Whether any frame has been marked as a key frame. Until then, each counts as one that a decoder can start at. */
  hasKeys = false;
  /** It keeps all from the last start at or before this time. */
  keepSince = Infinity;
  /** When it last let go of that for lack of room. */
  crowdedAt = -Infinity;
  /** The first parts of the frames that it keeps to start at. */
  private starts: number[] = [];

  constructor(
    private readonly onEvict?: (part: Part) => void,
    public limit = RING_BYTES,
  ) {}

  at(index: number): Part | undefined {
    return this.parts.get(index);
  }

  get oldestStart(): Part | undefined {
    return this.parts.get(this.starts[0] ?? -1);
  }

  /** The latest frame to start at that `isEarly`, or else the oldest. */
  startAt(isEarly: (part: Part) => boolean): number | undefined {
    return this.starts.findLast((index) => isEarly(this.parts.get(index) as Part)) ?? this.starts[0];
  }

  framesFrom(index: number): number {
    let frames = 0;
    for (let later = index; later < this.head; later++) if (this.parts.get(later)?.startsFrame) frames++;
    return frames;
  }

  bytesFrom(index: number): number {
    let bytes = 0;
    for (let later = index; later < this.head; later++) bytes += this.parts.get(later)?.data.length ?? 0;
    return bytes;
  }

  push(part: Part): void {
    if (part.startsFrame) {
      this.lastFrame = this.head;
      this.frames++;
    }
    if (part.key && this.lastFrame >= this.tail) this.lastKey = this.lastFrame;
    if (part.key && !this.hasKeys) this.starts = [];
    this.hasKeys ||= part.key;
    const start = this.hasKeys ? this.lastKey : this.lastFrame;
    if (start !== undefined && start >= this.tail && start !== this.starts.at(-1)) this.starts.push(start);
    this.parts.set(this.head++, part);
    this.bytes += part.data.length + PART_OVERHEAD;
    while (this.bytes > this.limit) this.evict();
  }

  /** Lets go of what lies before the starts for `needed` and for `keepSince`, and before the frame in progress. */
  trim(needed: number): void {
    const { starts } = this;
    // The rest of the ring is the queue of a recording that has just begun.
    const isCrowded = this.bytes > MAX_PRE_ROLL_BYTES && starts.length > 1 && needed > (starts[0] as number);
    if (isCrowded) this.crowdedAt = this.parts.get(this.head - 1)?.arrival ?? 0;
    if (isCrowded) starts.shift();
    while (starts.length > 1) {
      const second = starts[1] as number;
      if (second > needed || (this.parts.get(second) as Part).arrival > this.keepSince) break;
      starts.shift();
    }
    const keep = Math.min(needed, starts[0] ?? this.lastFrame);
    while (this.tail < keep) this.evict();
  }

  private evict(): void {
    const part = this.parts.get(this.tail) as Part;
    if (this.lastKey === this.tail) this.lastKey = undefined;
    if (this.starts[0] === this.tail) this.starts.shift();
    if (part.startsFrame) this.evictedFrames++;
    this.parts.delete(this.tail++);
    this.bytes -= part.data.length + PART_OVERHEAD;
    this.onEvict?.(part);
  }
}
