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
}

/** The largest part, and so the largest burst: half of what a receive buffer of the default 208 KiB holds. */
export const BURST_BYTES = 64 << 10;
/** Holds a 10 s group of pictures at 25 Mbit/s. */
export const RING_BYTES = 32 << 20;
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

  constructor(
    private readonly onEvict?: (part: Part) => void,
    private readonly limit = RING_BYTES,
  ) {}

  at(index: number): Part | undefined {
    return this.parts.get(index);
  }

  push(part: Part): void {
    if (part.startsFrame) {
      this.lastFrame = this.head;
      this.frames++;
    }
    if (part.key && this.lastFrame >= this.tail) this.lastKey = this.lastFrame;
    this.parts.set(this.head++, part);
    this.bytes += part.data.length + PART_OVERHEAD;
    while (this.bytes > this.limit) this.evict();
  }

  /** Lets go of what lies before `needed`, before the latest key frame and before the frame in progress. */
  trim(needed: number): void {
    const keep = Math.min(needed, this.lastKey ?? this.lastFrame);
    while (this.tail < keep) this.evict();
  }

  private evict(): void {
    const part = this.parts.get(this.tail) as Part;
    if (this.lastKey === this.tail) this.lastKey = undefined;
    this.parts.delete(this.tail++);
    this.bytes -= part.data.length + PART_OVERHEAD;
    this.onEvict?.(part);
  }
}
