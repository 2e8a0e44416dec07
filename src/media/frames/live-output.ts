import type { Output, OutputHost } from "../../platform/process/output-loop";
import { formatOf } from "../rtp/caps";
import { Depayloader, type Encoded } from "./depayloader";
import { FeedReader } from "./feed-reader";
import type { Frame } from "./frame";
import type { LiveCommand, LiveReport, LiveTask } from "./live-messages";
import { type EndlessFile, Sequencer } from "./sequencer";

/** What waits in the pipe is delay, which the worker cannot skip any more. */
const PIPE_BYTES = 256 << 10;
const CHECK_INTERVAL_MS = 1000;

/** An output that puts a live feed's frames on one timeline, and into one endless file. */
export abstract class LiveOutput<Task extends LiveTask, Report> implements Output<LiveCommand> {
  private readonly reader = new FeedReader();
  private readonly sequencer: Sequencer<Encoded>;
  private checkAt = 0;

  constructor(
    protected readonly task: Task,
    protected readonly host: OutputHost<Report | LiveReport>,
  ) {
    this.sequencer = new Sequencer(
      { hasAudio: task.caps.length > 1, hasBFrames: task.hasBFrames },
      { open: (firstFrames) => this.open(firstFrames), end: (reason) => host.report({ type: "outdated", reason }) },
    );
  }

  /** While this is true it reads nothing, so the worker's rings are the only queue, and the feed skips. */
  protected abstract readonly isFull: boolean;
  /** `firstFrames` has a frame of each track that the file is to hold, the leading one first. */
  protected abstract open(firstFrames: Frame<Encoded>[]): EndlessFile<Encoded>;

  get descriptor(): number | undefined {
    return this.isFull ? undefined : this.reader.descriptor;
  }

  start(): void {
    // The sequencer then misses the audio, and the output begins again without it.
    const leaveOut = (error: Error): void => console.error("%s", `the audio is left out: ${error.message}`);
    for (const [track, caps] of this.task.caps.entries()) {
      const frames = new Depayloader(track, formatOf(caps), (frame) => this.take(frame));
      this.reader.add(track, frames, track === 0 ? undefined : leaveOut);
    }
  }

  handleCommand(): void {
    this.host.report({ type: "listening", pipe: this.reader.listen(PIPE_BYTES) });
  }

  advance(now: number): number {
    if (!this.isFull) this.reader.read();
    if (now >= this.checkAt) {
      this.checkAt = now + CHECK_INTERVAL_MS;
      this.reader.check();
    }
    return this.checkAt;
  }

  close(): undefined {
    this.reader.close();
  }

  protected take(frame: Frame<Encoded>): void {
    this.sequencer.push(frame, performance.now());
  }
}
