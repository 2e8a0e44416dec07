import type { Fanout } from "../media/rtp/fanout";
import type { PollSet } from "../platform/libc/poll";
import type { Channel } from "./channel";
import type { Command, Stats } from "./protocol/messages";
import { type Obstacle, UdpTransport } from "./udp-transport";

export type ConsumerCommand = Command & { type: "play" | "release" | "pause" | "remove" | "move" | "switch" | "rtcp" };

/** The consumers that the worker sends for, by the daemon's ids. */
export class UdpConsumers {
  private readonly transports = new Map<number, UdpTransport>();
  private readonly waiting = new Map<UdpTransport, Obstacle>();
  private readonly slots = new Map<UdpTransport, number>();

  constructor(
    private readonly fanoutOf: (track: number) => Fanout | undefined,
    private readonly channel: Channel,
  ) {}

  handleCommand(command: ConsumerCommand, now: number): void {
    const { id } = command;
    const fanout = command.type === "play" && this.fanoutOf(command.settings.track);
    if (fanout && !this.transports.has(id)) {
      const transport = new UdpTransport(command, fanout, this.waiting, (event) =>
        this.channel.report({ type: "consumer", id, event }),
      );
      this.transports.set(id, transport);
    }
    const transport = this.transports.get(id);
    if (!transport) return;
    const { consumer } = transport;
    switch (command.type) {
      case "play":
        consumer.cursor.play(now, command.hold);
        break;
      case "release":
        consumer.cursor.release();
        break;
      case "pause":
        consumer.cursor.pause();
        break;
      case "move":
        transport.moveTo(command.port, now);
        break;
      case "switch": {
        const { track = -1, isUrgent } = command;
        transport.switchTo(track, this.fanoutOf(track), isUrgent, now);
        break;
      }
      case "rtcp":
        consumer.receiveRtcp(Buffer.from(command.packet, "base64"), now);
        break;
      case "remove":
        transport.close();
        this.transports.delete(id);
    }
  }

  /** Adds the full sockets to `polled`, and returns when the next one with no route is due. */
  watch(polled: PollSet): number {
    let wake = Infinity;
    if (this.slots.size > 0) this.slots.clear();
    if (this.waiting.size === 0) return wake;
    for (const [transport, obstacle] of this.waiting) {
      if (obstacle.kind === "full") this.slots.set(transport, polled.add(obstacle.descriptor, "write"));
      else wake = Math.min(wake, obstacle.retryAt);
    }
    return wake;
  }

  /** Call after the wait that `watch` prepared. */
  resume(polled: PollSet, now: number): void {
    if (this.waiting.size === 0) return;
    for (const [transport, obstacle] of [...this.waiting]) {
      const isDue =
        obstacle.kind === "full" ? polled.isReady(this.slots.get(transport) as number) : now >= obstacle.retryAt;
      if (isDue) transport.resume(now);
    }
  }

  report(now: number): Stats["consumers"] {
    const wallTime = Date.now();
    return Array.from(this.transports, ([id, { consumer }]) => ({ id, ...consumer.report(now, wallTime) }));
  }
}
