import type { Command, FeedReport, FeedStep } from "../../common/channel/messages";

let lastId = 0;

/** A consumer of all tracks, which the worker writes straight to a muxer's pipe. It lasts no longer than that worker. */
export class FeedConsumer {
  readonly id = ++lastId;

  /** From now on the worker keeps all since the last key frame at or before `since`, which is a wall time. */
  constructor(
    since: number,
    private readonly host: { send(command: Command): void; remove(): void },
    readonly onReport: (report: FeedReport) => void,
  ) {
    this.take({ kind: "open", since });
  }

  attach(path: string): void {
    this.take({ kind: "attach", path });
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
