/** The child that writes every stream's files. */
import { FeedReader } from "../../../media/frames/feed-reader";
import { type Output, type OutputHost, serveOutputs } from "../../../platform/process/output-loop";
import type { RecorderCommand, RecorderInput, RecorderMessages, RecorderReport, RecorderTask } from "../messages";
import { replaySpool } from "./spool-reader";
import { Writer } from "./writer";

/** Frames gather in the pipe for this long, which saves most of the wake-ups. */
const ROUND_MS = 100;
const BUSY_ROUND_MS = 10;
const SYNC_INTERVAL_MS = 300;
const PIPE_BYTES = 1 << 20;

type State =
  | { kind: "replaying"; sendMore(): boolean }
  /** With `isUrgent`, it reads as soon as something comes, and not only in rounds. */
  | { kind: "reading"; isUrgent: boolean }
  /** An input is over, and its files are being finished. */
  | { kind: "finishing" };

/** All streams keep the same beat, so that one wake-up serves them all. */
function nextBeat(now: number, intervalMs: number): number {
  return (Math.floor(now / intervalMs) + 1) * intervalMs;
}

/** Records one stream's inputs, one after the other. It may wait for its disk for ever, and nobody waits for it. */
class RecorderOutput implements Output<RecorderCommand> {
  private readonly reader = new FeedReader();
  private readonly writer: Writer;
  private readonly inputs: RecorderInput[];
  private state: State = { kind: "finishing" };
  /** Until the first bytes, and after the command to finish, someone is waiting for it. */
  private phase: "starting" | "running" | "stopping" = "starting";
  private syncAt = 0;

  constructor(
    task: RecorderTask,
    private readonly host: OutputHost<RecorderReport>,
  ) {
    this.inputs = [...task.inputs];
    this.writer = new Writer(task, this.reader, host);
  }

  get descriptor(): number | undefined {
    return this.state.kind === "reading" && this.state.isUrgent ? this.reader.descriptor : undefined;
  }

  start(): void {
    this.host.report({ type: "started" });
    this.beginNextInput();
  }

  handleCommand(command: RecorderCommand): void {
    if (command.type === "settings") this.writer.changeSettings(command.settings);
    else {
      this.phase = "stopping";
      this.reader.expectEnd();
    }
  }

  advance(now: number): number | "done" {
    const { state, writer } = this;
    if (state.kind === "reading") this.read(state);
    else if (state.kind === "replaying" && state.sendMore()) this.finishInput();
    else if (state.kind === "finishing" && writer.finishWrittenFiles() && !this.beginNextInput()) return "done";
    if (now >= this.syncAt) {
      this.syncAt = nextBeat(now, SYNC_INTERVAL_MS);
      writer.sync();
    }
    return this.state.kind === "reading" && !writer.isBacklogged ? nextBeat(now, ROUND_MS) : now + BUSY_ROUND_MS;
  }

  close(): Promise<unknown> {
    this.reader.close();
    return this.writer.close();
  }

  private read(state: State & { kind: "reading" }): void {
    const { reader, writer } = this;
    const bytes = reader.read(() => writer.isBacklogged);
    if (bytes === "ended") this.finishInput();
    else {
      if (bytes > 0 && this.phase === "starting") this.phase = "running";
      state.isUrgent = !writer.isBacklogged && (bytes > reader.capacity / 4 || this.phase !== "running");
    }
  }

  /** False if there is none. */
  private beginNextInput(): boolean {
    const { reader, writer } = this;
    const input = this.inputs.shift();
    if (!input) return false;
    writer.begin(input);
    if (input.spool) {
      const sendMore = replaySpool(input.spool, input.caps, {
        get hasRoom() {
          return !writer.isBacklogged;
        },
        write: (track, part, gaps) => reader.push({ track, gaps, part }),
      });
      this.state = { kind: "replaying", sendMore };
    } else {
      this.host.report({ type: "listening", pipe: reader.listen(PIPE_BYTES) });
      this.state = { kind: "reading", isUrgent: true };
    }
    return true;
  }

  private finishInput(): void {
    this.reader.finish();
    this.writer.finish();
    this.reader.close();
    this.state = { kind: "finishing" };
  }
}

export function run(args: string[]): Promise<never> {
  return serveOutputs<RecorderMessages>("ros3d-recorder", args, (task, host) => new RecorderOutput(task, host));
}
