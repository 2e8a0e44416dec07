import type { Stream } from "../../core/streams/stream";
import { Alarm } from "../../platform/base/clock";
import { SharedChild } from "../../platform/process/shared-child";
import { networkFingerprint } from "../../platform/system/networks";
import { PUSHER } from "./connection";
import { Push, type PushContext } from "./push";
import type { PushStatus } from "./schemas";

const NETWORK_CHECK_MS = 500;

/** Every stream's `push`. */
export class Pushes {
  private all: Push[] = [];
  private readonly context: PushContext;
  private readonly networkCheck: Alarm;

  constructor(context: Omit<PushContext, "child" | "targets">) {
    this.networkCheck = new Alarm(context.clock);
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
    if (this.all.length === 0) this.networkCheck.clear();
    else if (!this.networkCheck.isSet) this.watchNetwork(networkFingerprint());
    this.context.changed();
  }

  private watchNetwork(known: string): void {
    this.networkCheck.set(NETWORK_CHECK_MS, () => {
      const current = networkFingerprint();
      if (current !== known) for (const push of this.all) push.noteNetworkChange();
      this.watchNetwork(current);
    });
  }
}
