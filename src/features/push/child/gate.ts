/** Lets through only frames that can be decoded, and counts the others. It has no I/O. */
import type { Backlog } from "./backlog";

/** Where the leading track's frames wait for the sink. */
export interface LeadQueue {
  readonly queuedBytes: number;
  /** While this is on, whatever leaves the queue is thrown away. */
  discard(isOn: boolean): void;
}

export class Gate {
  /** Of the leading track: those that were skipped, and those that follow a loss in their group of pictures. */
  readonly lost = { skipped: 0, damaged: 0 };
  /** `skipping` waits for a key frame. `emptying` comes before it, where the queue has to be thrown away. */
  state: "open" | "emptying" | "skipping" = "open";
  private isDamaged = false;
  /** In an open group of pictures, an earlier one needs frames from before the key frame. */
  private resumedAt = -Infinity;
  /** Those of the frames that may still be in the queue. */
  private readonly sizes: number[] = [];

  constructor(
    private readonly backlog: Pick<Backlog, "hasRoomFor">,
    private readonly queue: LeadQueue,
  ) {}

  /** A muxer would hold one track back for the other, and needs the other to let go of the leading one. */
  get admitsAudio(): boolean {
    return this.state !== "skipping";
  }

  admitsLead(key: boolean, pts: number, size: number): boolean {
    if (key && this.state !== "emptying") {
      if (this.state === "skipping") this.resumedAt = pts;
      this.state = this.backlog.hasRoomFor(true) ? "open" : "skipping";
      this.isDamaged = false;
    }
    const isAdmitted = this.state === "open" && (key || pts >= this.resumedAt);
    if (isAdmitted) this.sizes.push(size);
    if (!isAdmitted) this.lost.skipped++;
    else if (this.isDamaged) this.lost.damaged++;
    return isAdmitted;
  }

  /** Call whenever the backlog has been measured. */
  check(): void {
    const { queue, sizes } = this;
    let left = queue.queuedBytes;
    const lastGone = sizes.findLastIndex((size) => {
      left -= size;
      return left < 0;
    });
    sizes.splice(0, lastGone + 1);
    if (this.state === "emptying") {
      if (queue.queuedBytes > 0) return;
      this.state = "skipping";
    } else if (!this.backlog.hasRoomFor(false)) {
      this.state = sizes.length > 0 ? "emptying" : "skipping";
      this.lost.skipped += sizes.splice(0).length;
    }
    queue.discard(this.state === "emptying");
  }

  noteLoss(): void {
    this.isDamaged = true;
  }
}
