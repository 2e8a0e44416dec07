import { type ConsumerCore, NOTHING_SENT, type Transport } from "../media/rtp/consumer";
import type { Fanout } from "../media/rtp/fanout";
import { BURST_BYTES } from "../media/rtp/ring";
import { encodeTap } from "../media/rtp/tap-messages";
import { queueFor } from "../platform/process/channel";
import { WORKER_FD } from "./protocol/messages";

/** Copies each track that the daemon asks for. A daemon that falls behind is one more slow consumer. */
export class TapWriter {
  readonly descriptor = WORKER_FD.tap;
  readonly queue = queueFor(this.descriptor);
  private readonly copied = new Map<number, ConsumerCore>();
  /** Each message is made here, since the last one has left by then. */
  private readonly room = Buffer.allocUnsafe(2 * BURST_BYTES);

  constructor(private readonly fanoutOf: (track: number) => Fanout | undefined) {}

  /** Starts afresh from the track's last key frame, or for generation 0, stops. */
  restart(track: number, generation: number, now: number): void {
    this.copied.get(track)?.close();
    this.copied.delete(track);
    const fanout = generation ? this.fanoutOf(track) : undefined;
    if (!fanout) return;
    const transport: Transport = {
      paced: false,
      send: (part, from, to) => {
        if (!this.queue.isEmpty) return from;
        this.queue.write(encodeTap({ track, generation, part }, performance.now(), this.room));
        return to;
      },
    };
    const settings = { track, start: "backlog", whenBehind: "skip", cname: "", totals: NOTHING_SENT } as const;
    const consumer = fanout.open(settings, transport, { failed: () => undefined });
    this.copied.set(track, consumer);
    consumer.cursor.play(now);
  }

  /** Call when the socket has room again. */
  resume(): void {
    this.queue.flush();
    if (this.queue.isEmpty) for (const consumer of this.copied.values()) consumer.cursor.unblock();
  }
}
