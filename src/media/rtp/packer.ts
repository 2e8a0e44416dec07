import { codecNamed } from "../codecs";
import { type Inspector, KEY, PARAMETER_SETS } from "../codecs/codec";
import type { TrackFormat } from "./caps";
import { hasMarker, payloadOffset, RTP_HEADER, timestampOf } from "./packet";
import { BURST_BYTES, type Part } from "./ring";

export const MAX_DATAGRAM_BYTES = 65_507;
const CHUNK_BYTES = 512 << 10;
const MAX_SPARE_CHUNKS = 8;
/** A chunk that no group of pictures has needed for this long was taken by a backlog, which is over. */
const MAX_SPARE_MS = 12_000;
/** Past the first burst, a large frame goes on in slices of this size. */
const SLICE_BYTES = 32 << 10;
export const MAX_PACKETS_IN_PART = 128;
/** A frame's packets come in several buffers. Its marker is waited for this many milliseconds. */
const MARKER_WAIT_MS = 2;

/**
 * Gathers packets into parts. A packet is copied once, to `chunk` at `offset`, and stays there until it is evicted.
 * Chunks are reused, so a running stream allocates no packet memory.
 */
export class Packer {
  chunk: Uint8Array = new Uint8Array(CHUNK_BYTES);
  offset = 0;
  private start = 0;
  private sizes: number[] = [];
  private arrival = 0;
  private captureTime = 0;
  private timestamp = -1;
  private frameIsNew = true;
  private marks = 0;
  private usesMarkers = false;
  private readonly inspect: Inspector | undefined;
  /** Full chunks that parts still lie in, oldest first. */
  private readonly full: Uint8Array[] = [];
  /** The one that has been free longest comes first. */
  private readonly spare: { chunk: Uint8Array; freeSince: number }[] = [];

  constructor(
    private readonly format: TrackFormat,
    /** The marks that a frame needs before a viewer may start at it. */
    private readonly startMarks: number,
    private readonly onPart: (part: Part) => void,
  ) {
    this.inspect = codecNamed(format.encoding)?.keyFrames?.inspect;
  }

  static marksToStart(parameterSetsInBand: boolean): number {
    return parameterSetsInBand ? KEY | PARAMETER_SETS : KEY;
  }

  /**
   * Takes in the packet of `size` bytes that was just copied. There is always room for the largest datagram.
   * `captureTime` is asked once a frame.
   */
  commit(size: number, now: number, captureTime: () => number): void {
    const { chunk, offset } = this;
    const isRtp = this.format.rtp && size >= RTP_HEADER;
    const timestamp = isRtp ? timestampOf(chunk, offset) : this.timestamp;
    if (timestamp !== this.timestamp) this.endFrame();
    this.timestamp = timestamp;
    const room = this.frameIsNew ? BURST_BYTES : SLICE_BYTES;
    if (offset + size - this.start > room || this.sizes.length === MAX_PACKETS_IN_PART) this.endPart();

    if (this.sizes.length === 0) {
      this.arrival = now;
      if (this.frameIsNew) this.captureTime = captureTime();
    }
    this.sizes.push(size);
    this.offset += size;
    if (this.inspect && (isRtp || !this.format.rtp)) {
      const payload = isRtp ? payloadOffset(chunk, offset) : offset;
      if (payload < this.offset) this.marks |= this.inspect(chunk, payload, this.offset);
    }
    if (isRtp && hasMarker(chunk, offset) && this.format.media === "video") {
      this.usesMarkers = true;
      this.endFrame();
    }
    if (CHUNK_BYTES - this.offset <= MAX_DATAGRAM_BYTES) this.nextChunk();
  }

  /** Call when no more packets are waiting. Returns when to call again. */
  flush(now: number): number {
    if (this.sizes.length === 0) return Infinity;
    if (this.usesMarkers && now < this.arrival + MARKER_WAIT_MS) return this.arrival + MARKER_WAIT_MS;
    if (this.format.rtp) this.endPart();
    else this.endFrame();
    return Infinity;
  }

  /** Parts are evicted in order, so every chunk before this part's is free. */
  reclaim(evicted: Part): void {
    while (this.full[0] && this.full[0].buffer !== evicted.data.buffer) {
      const chunk = this.full.shift() as Uint8Array;
      if (this.spare.length < MAX_SPARE_CHUNKS) this.spare.push({ chunk, freeSince: this.arrival });
    }
  }

  private endPart(): void {
    if (this.sizes.length === 0) return;
    const key = (this.marks & this.startMarks) === this.startMarks;
    const data = this.chunk.subarray(this.start, this.offset);
    const { sizes, arrival, captureTime } = this;
    const part = { data, sizes, startsFrame: this.frameIsNew, key, arrival, captureTime };
    if (key) this.marks = 0;
    this.start = this.offset;
    this.sizes = [];
    this.frameIsNew = false;
    this.onPart(part);
  }

  private endFrame(): void {
    this.endPart();
    this.frameIsNew = true;
    this.marks = 0;
  }

  private nextChunk(): void {
    this.endPart();
    this.full.push(this.chunk);
    this.chunk = this.spare.pop()?.chunk ?? new Uint8Array(CHUNK_BYTES);
    while (this.spare[0] && this.arrival - this.spare[0].freeSince > MAX_SPARE_MS) this.spare.shift();
    this.start = this.offset = 0;
  }
}
