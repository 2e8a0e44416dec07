import { closeSync, constants, fstatSync, openSync, readlinkSync } from "node:fs";
import type { Fanout } from "../media/rtp/fanout";
import { Feed, type FeedOutput, type Moment } from "../media/rtp/feed";
import { BURST_BYTES, type Part } from "../media/rtp/ring";
import { encodeFeed, type PipeAddress } from "../media/rtp/tap-messages";
import { messageOf } from "../platform/base/errors";
import { writeToPipe } from "../platform/libc/descriptors";
import { PollSet } from "../platform/libc/poll";
import { bootTime } from "../platform/libc/time";
import { WriteQueue } from "../platform/process/write-queue";
import type { Channel } from "./channel";
import type { History } from "./history";
import type { Command, FeedReport, FeedStart } from "./protocol/messages";

/** How long a worker that is ending goes on writing what its feeds have not sent. */
const DRAIN_TIMEOUT_MS = 2000;

/** The pipe to a child's output. It has no room until it is opened. */
class OutputPipe implements FeedOutput {
  descriptor: number | undefined;
  isBroken = false;
  readonly queue = new WriteQueue((bytes) => this.send(bytes), Infinity);

  /** Each message is made here, since the last one has left by then. */
  private readonly room = Buffer.allocUnsafe(2 * BURST_BYTES);

  get hasRoom(): boolean {
    return this.descriptor !== undefined && this.queue.isEmpty && !this.isBroken;
  }

  open({ path, inode }: PipeAddress): void {
    // Looked at first, since another file under that number may lie on a frozen disk.
    const isThere = readlinkSync(path) === `pipe:[${inode}]`;
    if (isThere) this.descriptor = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    this.isBroken = this.descriptor === undefined || fstatSync(this.descriptor).ino !== inode;
    if (this.isBroken) throw new Error("it has been closed");
  }

  write(track: number, part: Part, gaps: number): void {
    this.queue.write(encodeFeed({ track, gaps, part }, this.room));
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }

  private send(bytes: Uint8Array): number {
    const written = writeToPipe(this.descriptor as number, bytes);
    this.isBroken ||= written < 0;
    return written < 0 ? bytes.length : written;
  }
}

function momentAt(time: number, now: number): Moment {
  return { bootTime: time, now: now - Math.max(0, bootTime() - time) };
}

/** The feeds that the worker writes straight to the children, by the daemon's ids. The daemon is not on their way. */
export class Feeds {
  private readonly open = new Map<number, { feed: Feed; pipe: OutputPipe }>();

  constructor(
    private readonly fanouts: Fanout[],
    private readonly fanoutOf: (track: number) => Fanout | undefined,
    private readonly history: History,
    private readonly channel: Channel,
  ) {}

  handleCommand({ id, step }: Command & { type: "feed" }, now: number): void {
    if (step.kind === "open") {
      this.begin(id, step, now);
      return;
    }
    const { feed, pipe } = this.open.get(id) ?? {};
    if (!feed || !pipe) return;
    if (step.kind === "written") feed.keepFrom(momentAt(step.until, now), now);
    else if (step.kind === "finish") feed.finish(momentAt(step.until, now));
    else if (step.kind === "close") this.close(id, now);
    else {
      try {
        pipe.open(step.pipe);
      } catch (error) {
        this.tell(id, feed, now, {
          failure: `the pipe to its ${feed.isLive ? "muxer" : "recorder"} cannot be opened: ${messageOf(error)}`,
        });
      }
    }
  }

  /** Returns when to call again, if before the next part or room in a pipe. */
  advance(now: number): number {
    if (this.open.size === 0) return Infinity;
    let wake = Infinity;
    for (const [id, { feed, pipe }] of this.open) {
      if (!pipe.queue.isEmpty) pipe.queue.flush();
      wake = Math.min(wake, feed.advance(now));
      // One whose recorder has died keeps its place, until the daemon has opened the next.
      if (feed.isOver && pipe.queue.isEmpty && !pipe.isBroken) this.close(id, now);
    }
    return wake;
  }

  /** Adds the full pipes to `polled`. */
  watch(polled: PollSet): void {
    if (this.open.size === 0) return;
    for (const { pipe } of this.open.values()) if (!pipe.queue.isEmpty) polled.add(pipe.descriptor as number, "write");
  }

  report(now: number): void {
    for (const [id, { feed }] of this.open) this.tell(id, feed, now, {});
  }

  /** For the end of the run: no further part will come. `takeCommands` lets a recorder that is just starting attach. */
  drain(takeCommands: () => void): void {
    const deadline = performance.now() + DRAIN_TIMEOUT_MS;
    for (let now = performance.now(); this.open.size > 0; now = performance.now()) {
      this.advance(now);
      for (const [id, { feed, pipe }] of this.open) {
        const isWritten = pipe.queue.isEmpty && feed.lagAt(now) === 0;
        if (!isWritten && !pipe.isBroken && !feed.isLive && now < deadline) continue;
        feed.abandon();
        this.close(id, now);
      }
      const polled = new PollSet();
      this.watch(polled);
      if (this.open.size > 0) polled.wait(20);
      takeCommands();
    }
  }

  private begin(id: number, { since, skipsDropouts, liveTracks }: FeedStart, now: number): void {
    const fanouts = liveTracks?.map(this.fanoutOf) ?? this.fanouts;
    if (!fanouts.every((fanout) => fanout !== undefined)) {
      const failure = "the stream no longer has one of its tracks";
      this.channel.report({ type: "feed", id, sentBytes: 0, lostFrames: 0, lagMs: 0, failure });
      return;
    }
    const pipe = new OutputPipe();
    const start = momentAt(since - (skipsDropouts ? this.history.dropoutMsAt(now) : 0), now);
    const feed = new Feed(fanouts, start, now, pipe, liveTracks !== undefined);
    if (!feed.isLive) feed.keepFrom(start, now);
    this.open.set(id, { pipe, feed });
  }

  private close(id: number, now: number): void {
    const { feed, pipe } = this.open.get(id) ?? {};
    if (!feed || !pipe) return;
    this.open.delete(id);
    feed.close();
    pipe.close();
    this.tell(id, feed, now, { isOver: true });
  }

  private tell(id: number, feed: Feed, now: number, ending: Pick<FeedReport, "isOver" | "failure">): void {
    const { sentBytes, lostFrames } = feed;
    this.channel.report({ type: "feed", id, sentBytes, lostFrames, lagMs: feed.lagAt(now), ...ending });
  }
}
