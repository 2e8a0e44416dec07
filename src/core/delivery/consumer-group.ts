import { LIVE } from "../../media/rtp/cursor";
import { Refusal } from "../../platform/base/refusal";
import type { Target } from "../../platform/libc/target";
import type { Consumer, ConsumerOwner, ConsumerRequest } from "./consumer";
import type { Delivery } from "./delivery";

/** Track n goes to the port + 2n, so the last one has to fit. */
export function requirePortRoom(trackCount: number, port: number): void {
  const highest = 65_535 - 2 * (trackCount - 1);
  if (port > highest) throw new Refusal("bad_request", `with ${trackCount} tracks, port can be at most ${highest}`);
}

/** The consumers of one owner, which close together. */
export class ConsumerGroup {
  readonly all: Consumer[] = [];
  private closed = false;

  constructor(
    private readonly delivery: Delivery,
    private readonly owner: ConsumerOwner,
  ) {}

  add(request: ConsumerRequest): Consumer {
    const consumer = this.delivery.consume(request, this.owner);
    this.all.push(consumer);
    if (this.closed) consumer.close();
    return consumer;
  }

  remove(consumer: Consumer): void {
    const index = this.all.indexOf(consumer);
    if (index >= 0) this.all.splice(index, 1);
    consumer.close();
  }

  /** Closes the others. */
  keepFirst(count: number): void {
    for (const consumer of this.all.splice(count)) consumer.close();
  }

  /**
   * Plays these tracks to `target`, adding or closing consumers as needed. What was added before a failure stays,
   * until the group is closed.
   */
  async playAllTo(target: Target, tracks: number[], reading = LIVE): Promise<void> {
    this.keepFirst(tracks.length);
    requirePortRoom(tracks.length, target.port);
    const added: Consumer[] = [];
    for (const [index, track] of [...tracks.entries()].slice(this.all.length)) {
      added.push(
        this.add({
          ...reading,
          resends: true,
          track,
          via: { kind: "udp", target: { ...target, port: target.port + 2 * index } },
        }),
      );
    }
    for (const consumer of added) await consumer.open();
    for (const consumer of added) consumer.play();
  }

  close(): void {
    this.closed = true;
    for (const consumer of this.all) consumer.close();
  }
}
