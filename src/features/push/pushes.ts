import type { Stream } from "../../core/streams/stream";
import { SharedChild } from "../../platform/process/shared-child";
import { PUSHER } from "./connection";
import { Push, type PushContext } from "./push";
import type { PushStatus } from "./schemas";

/** Every stream's `push`. */
export class Pushes {
  private all: Push[] = [];
  private readonly context: PushContext;

  constructor(context: Omit<PushContext, "child" | "targets">) {
    this.context = {
      ...context,
      child: new SharedChild(PUSHER, context.engine.gstFlags),
      targets: () => this.all.map(({ target }) => target),
    };
  }

  statusOf(stream: Stream): PushStatus[] {
    return this.all.filter((push) => push.stream === stream).map((push) => push.status());
  }

  /** Follows the streams' configs, and leaves the pushes that are unchanged alone. */
  follow(streams: Stream[]): void {
    const wanted = streams.flatMap((stream) =>
      stream.config.push.map((target) => {
        const kept = this.all.find((push) => push.stream === stream && Bun.deepEquals(push.target, target));
        return { stream, target, kept };
      }),
    );
    for (const push of this.all) if (!wanted.some(({ kept }) => kept === push)) push.close();
    this.all = wanted.map(({ stream, target, kept }) => kept ?? new Push(stream, target, this.context));
    this.context.changed();
  }
}
