import ipaddr from "ipaddr.js";
import { Alarm, type Clock } from "../../common/base/clock";
import { log } from "../../common/base/log";
import { Refusal } from "../../common/base/refusal";
import type { Target } from "../../common/channel/target";
import { ConsumerGroup } from "../delivery/consumer-group";
import type { Deliveries } from "../delivery/delivery";
import type { Engine } from "../engine/engine";
import type { Stream } from "../streams/stream";

/** Between attempts at a destination that has no address or no route yet, as at boot. */
const RETRY_INTERVAL_MS = 2000;

interface Context {
  deliveries: Deliveries;
  engine: Engine;
  clock: Clock;
}

/** One configured target, which is sent to without a session. */
class Destination {
  private readonly retry: Alarm;
  private consumers: ConsumerGroup | undefined;
  private closed = false;
  private lastProblem: string | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly wanted: { host: string; port: number },
    private readonly context: Context,
  ) {
    this.retry = new Alarm(context.clock);
    void this.open();
  }

  close(): void {
    this.closed = true;
    this.retry.clear();
    this.consumers?.close();
  }

  private async open(): Promise<void> {
    const { stream, wanted } = this;
    const { deliveries, engine } = this.context;
    try {
      const address = ipaddr.process(ipaddr.isValid(wanted.host) ? wanted.host : await engine.resolve(wanted.host));
      const target: Target = { address: address.toString(), port: wanted.port };
      if (address.range() === "multicast") {
        target.multicast = { ttl: stream.config.multicast_ttl, interface: stream.config.multicast_interface };
      }
      if (this.closed) return;
      this.consumers = new ConsumerGroup(deliveries.of(stream), { onFailure: (reason) => this.fail(reason) });
      await this.consumers.playAllTo(target, stream.trackCount);
    } catch (error) {
      this.fail(Refusal.from(error).message);
    }
  }

  private fail(problem: string): void {
    const { stream, wanted } = this;
    if (problem !== this.lastProblem) {
      log.warning(`${stream.name}: destination ${wanted.host}:${wanted.port}: ${problem}; will keep trying`);
    }
    this.lastProblem = problem;
    this.consumers?.close();
    if (!this.closed) this.retry.set(RETRY_INTERVAL_MS, () => void this.open());
  }
}

/** Every stream's `destinations`. */
export class Destinations {
  private readonly open = new Map<string, Destination>();

  constructor(private readonly context: Context) {}

  /** Follows the streams' configs, and leaves the destinations that are unchanged alone. */
  follow(streams: Stream[]): void {
    const wanted = new Map(
      streams.flatMap((stream) => {
        const { destinations, multicast_ttl, multicast_interface } = stream.config;
        return destinations.map((destination) => {
          const key = JSON.stringify([stream.name, stream.trackCount, destination, multicast_ttl, multicast_interface]);
          return [key, () => new Destination(stream, destination, this.context)] as const;
        });
      }),
    );
    for (const [key, destination] of this.open) {
      if (wanted.has(key)) continue;
      destination.close();
      this.open.delete(key);
    }
    for (const [key, make] of wanted) if (!this.open.has(key)) this.open.set(key, make());
  }
}
