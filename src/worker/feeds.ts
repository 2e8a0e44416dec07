import { closeSync, constants, fstatSync, openSync } from "node:fs";
import type { Fanout } from "../media/rtp/fanout";
import { Feed, type FeedOutput, type Moment } from "../media/rtp/feed";
import { BURST_BYTES, type Part } from "../media/rtp/ring";
import { encodeForRecorder } from "../media/rtp/tap-messages";
import { messageOf } from "../platform/base/errors";
import { writeToPipe } from "../platform/libc/descriptors";
import { PollSet } from "../platform/libc/poll";
import { bootTime } from "../platform/libc/time";
import { WriteQueue } from "../platform/process/write-queue";
import type { Channel } from "./channel";
import type { History } from "./history";
import type { Command, FeedReport } from "./protocol/messages";

/** How long a worker that is ending goes on writing what its feeds have not sent. */
const DRAIN_TIMEOUT_MS = 2000;

/** A muxer's pipe, which takes the tap's messages. It has no room until it is opened. */
class MuxerPipe implements FeedOutput {
  descriptor: number | undefined;
  isBroken = false;
  readonly queue = new WriteQueue((bytes) => this.send(bytes), Infinity);

  /** Each message is made here, since the last one has left by then. */
  private readonly room = Buffer.allocUnsafe(2 * BURST_BYTES);

  get hasRoom(): boolean {
    return this.descriptor !== undefined && this.queue.isEmpty && !this.isBroken;
  }

  open(path: string): void {
    this.descriptor = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    // The muxer may have ended, and another process have got its id.
    this.isBroken = !fstatSync(this.descriptor).isFIFO();
    if (this.isBroken) throw new Error("it is no pipe");
  }

  write(track: number, part: Part, gaps: number): void {
    this.queue.write(encodeForRecorder(track, part, gaps, this.room));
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

/** The feeds that the worker writes straight to muxers, by the daemon's ids. The daemon is not on their way. */
export class Feeds {
  private readonly open = new Map<number, { feed: Feed; pipe: MuxerPipe }>();

  constructor(
    private readonly fanouts: Fanout[],
    private readonly history: History,
    private readonly channel: Channel,
  ) {}

  handleCommand({ id, step }: Command & { type: "feed" }, now: number): void {
    if (step.kind === "open") {
      const pipe = new MuxerPipe();
      const since = momentAt(step.since - (step.skipsDropouts ? this.history.dropoutMsAt(now) : 0), now);
      const feed = new Feed(this.fanouts, since, now, pipe);
      feed.keepFrom(since, now);
      this.open.set(id, { pipe, feed });
      return;
    }
    const { feed, pipe } = this.open.get(id) ?? {};
    if (!feed || !pipe) return;
    if (step.kind === "written") feed.keepFrom(momentAt(step.until, now), now);
    else if (step.kind === "finish") feed.finish(momentAt(step.until, now));
    else if (step.kind === "close") this.close(id, now);
    else {
      try {
        pipe.open(step.path);
      } catch (error) {
        this.tell(id, feed, now, { failure: `the pipe to its recorder cannot be opened: ${messageOf(error)}` });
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

  /** For the end of the run: no further part will come. `takeCommands` lets a muxer that is just starting attach. */
  drain(takeCommands: () => void): void {
    const deadline = performance.now() + DRAIN_TIMEOUT_MS;
    for (let now = performance.now(); this.open.size > 0; now = performance.now()) {
      this.advance(now);
      for (const [id, { feed, pipe }] of this.open) {
        const isWritten = pipe.queue.isEmpty && feed.lagAt(now) === 0;
        if (!isWritten && !pipe.isBroken && now < deadline) continue;
        feed.abandon();
        this.close(id, now);
      }
      const polled = new PollSet();
      this.watch(polled);
      if (this.open.size > 0) polled.wait(20);
      takeCommands();
    }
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
    this.channel.report({ type: "feed", id, lostFrames: feed.lostFrames, lagMs: feed.lagAt(now), ...ending });
  }
}
