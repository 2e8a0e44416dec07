import { WORKER_FD } from "../common/channel/messages";
import { encodeTap } from "../common/channel/tap";
import { type ConsumerCore, NOTHING_SENT, type Transport } from "../common/rtp/consumer";
import type { Fanout } from "../common/rtp/fanout";
import { queueFor } from "./channel";

/** Copies every track to the daemon while it asks. A daemon that falls behind is one more slow consumer. */
export class TapWriter {
  readonly descriptor = WORKER_FD.tap;
  readonly queue = queueFor(this.descriptor);
  private consumers: ConsumerCore[] = [];

  constructor(private readonly fanouts: Fanout[]) {}

  /** Starts afresh from the last key frames, or for generation 0, stops. */
  restart(generation: number, now: number): void {
    for (const [track, consumer] of this.consumers.entries()) this.fanouts[track]?.close(consumer);
    this.consumers = (generation ? this.fanouts : []).map((fanout, track) => {
      const transport: Transport = {
        paced: false,
        send: (part, from, to) => {
          if (!this.queue.isEmpty) return from;
          this.queue.write(encodeTap({ track, generation, part }, performance.now()));
          return to;
        },
      };
      const settings = { track, start: "backlog", whenBehind: "skip", cname: "", totals: NOTHING_SENT } as const;
      return fanout.open(settings, transport, { failed: () => undefined });
    });
    for (const { cursor } of this.consumers) cursor.play(now);
  }

  /** Call when the socket has room again. */
  resume(): void {
    this.queue.flush();
    if (this.queue.isEmpty) for (const { cursor } of this.consumers) cursor.unblock();
  }
}
