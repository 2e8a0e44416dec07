import { closeSync, openSync, readlinkSync, writeSync } from "node:fs";
import type { Fanout } from "../media/rtp/fanout";
import { Feed, type FeedOutput } from "../media/rtp/feed";
import { BURST_BYTES, bootTimeOf, MAX_PRE_ROLL_BYTES, type Part } from "../media/rtp/ring";
import { encodeFeed } from "../media/rtp/tap-messages";
import { discardRange } from "../platform/libc/descriptors";
import type { SpoolAddress } from "./protocol/messages";
import { MAX_DROPOUT_MS, SPOOL, SPOOL_HEADER_BYTES } from "./protocol/spool";

/** Time between two frames beyond this is a dropout, and no footage. */
const MAX_FRAME_GAP_MS = 2000;

/** A frame of the leading track. */
interface Mark {
  offset: number;
  arrival: number;
  /** All footage up to it, less the dropouts. */
  footageMs: number;
}

/** Copies all tracks into a spool, and discards what is older than the pre-roll. */
export class SpoolWriter implements FeedOutput {
  readonly hasRoom = true;
  readonly name: string;
  readonly feed: Feed;
  /** How much footage it keeps, back to a key frame. */
  keptMs = 0;
  private readonly descriptor: number;
  private readonly header: Float64Array;
  private readonly room = Buffer.allocUnsafe(2 * BURST_BYTES);
  private readonly keyFrames: Mark[] = [];
  private latest: Mark | undefined;
  private end = SPOOL_HEADER_BYTES;

  constructor(
    { path, name }: SpoolAddress,
    private readonly fanouts: Fanout[],
    now: number,
  ) {
    this.descriptor = openSync(path, "r+");
    const opened = `/proc/self/fd/${this.descriptor}`;
    if (!readlinkSync(opened).includes(name)) {
      closeSync(this.descriptor);
      throw new Error("the daemon has closed it");
    }
    this.name = name;
    this.header = new Float64Array(Bun.mmap(opened).buffer);
    this.header[SPOOL.start] = this.end;
    this.feed = new Feed(fanouts, { now, bootTime: Infinity }, now, this);
  }

  /** For how long the camera has given nothing, since the oldest frame that is kept. */
  dropoutMsAt(now: number): number {
    const { latest } = this;
    const [first] = this.keyFrames;
    if (!first || !latest) return 0;
    const footageMs = latest.footageMs - first.footageMs + Math.min(MAX_FRAME_GAP_MS, now - latest.arrival);
    return Math.min(MAX_DROPOUT_MS, now - first.arrival - footageMs);
  }

  write(track: number, part: Part, gaps: number): void {
    const video = this.fanouts.findIndex(({ format }) => format?.media === "video");
    if (track === Math.max(0, video)) this.mark(part, this.fanouts[track] as Fanout);
    const message = encodeFeed({ track, gaps, part }, this.room);
    if (writeSync(this.descriptor, message, 0, message.length, this.end) < message.length)
      throw new Error("it is full");
    this.end += message.length;
    this.discardOld();
  }

  close(): void {
    this.feed.close();
    closeSync(this.descriptor);
  }

  private mark(part: Part, { ring }: Fanout): void {
    const { latest, keyFrames, header } = this;
    if (part.startsFrame) {
      const footageMs = latest ? latest.footageMs + Math.min(MAX_FRAME_GAP_MS, part.arrival - latest.arrival) : 0;
      this.latest = { offset: this.end, arrival: part.arrival, footageMs };
      header[SPOOL.lastTime] = bootTimeOf(part);
    }
    // A frame may show only in a later part that it is a key frame.
    if (this.latest && this.latest !== keyFrames.at(-1) && (part.key || !ring.hasKeys)) keyFrames.push(this.latest);
  }

  private discardOld(): void {
    const { keyFrames, header } = this;
    const footageMs = this.latest?.footageMs ?? 0;
    while (keyFrames[1] && keyFrames[1].footageMs <= footageMs - this.keptMs) keyFrames.shift();
    while (keyFrames[0] && this.end - keyFrames[0].offset > MAX_PRE_ROLL_BYTES) keyFrames.shift();
    header[SPOOL.footageMs] = footageMs - (keyFrames[0]?.footageMs ?? footageMs);
    const previous = header[SPOOL.start] as number;
    const start = keyFrames[0]?.offset ?? (this.end - previous > MAX_PRE_ROLL_BYTES ? this.end : previous);
    if (start <= previous) return;
    header[SPOOL.start] = start;
    // From the header on, since the kernel frees only the pages that one call covers whole.
    discardRange(this.descriptor, SPOOL_HEADER_BYTES, start);
  }
}
