import type { PipeAddress } from "../../media/rtp/tap-messages";
import type { Command, FeedReport, FeedStart, FeedStep } from "../../worker/protocol/messages";

let lastId = 0;

/** Tracks that the worker writes straight to the pipe of a child's output. It lasts no longer than that worker. */
export class FeedConsumer {
  readonly id = ++lastId;

  /** From now on the worker keeps all since the last key frame at or before `since`. */
  constructor(
    start: FeedStart,
    private readonly host: { send(command: Command): void; remove(): void },
    readonly onReport: (report: FeedReport) => void,
  ) {
    this.take({ kind: "open", ...start });
  }

  attach(pipe: PipeAddress): void {
    this.take({ kind: "attach", pipe });
  }

  /** The worker need not keep what was captured before this. */
  confirmWritten(until: number): void {
    this.take({ kind: "written", until });
  }

  /** It reports that it is over once it has sent all that was captured by `until`. */
  finish(until: number): void {
    this.take({ kind: "finish", until });
  }

  close(): void {
    this.take({ kind: "close" });
    this.host.remove();
  }

  private take(step: FeedStep): void {
    this.host.send({ type: "feed", id: this.id, step });
  }
}
