import ipaddr from "ipaddr.js";
import { Alarm } from "../../common/base/clock";
import { log } from "../../common/base/log";
import { Refusal } from "../../common/base/refusal";
import type { Route } from "../../common/channel/messages";
import type { Outlet } from "../delivery/consumer";
import { coverTracks, type TargetTable } from "../delivery/udp-consumer";
import type { Stream } from "../streams/stream";

/** Milliseconds between attempts at a destination that has no address or no route yet, as at boot. */
const RETRY_INTERVAL_MS = 2000;

/** One configured target, which is sent to without a session. */
class Destination {
  private readonly outlets: Outlet[] = [];
  private readonly retry: Alarm;
  private closed = false;
  private lastProblem: string | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly wanted: { host: string; port: number },
    private readonly targets: TargetTable,
  ) {
    this.retry = new Alarm(stream.clock);
    void this.open();
  }

  close(): void {
    this.closed = true;
    this.retry.clear();
    this.closeOutlets();
  }

  private closeOutlets(): void {
    for (const outlet of this.outlets.splice(0)) outlet.close();
  }

  private async open(): Promise<void> {
    const { stream, wanted } = this;
    try {
      const found = ipaddr.isValid(wanted.host) ? wanted.host : await stream.engine.resolve(wanted.host);
      const address = ipaddr.process(found);
      const route: Route = { address: address.toString(), port: wanted.port };
      if (address.range() === "multicast") {
        route.multicast = { ttl: stream.config.multicast_ttl, interface: stream.config.multicast_interface };
      }
      if (!this.closed) await coverTracks(this.outlets, stream, route, this.targets);
    } catch (error) {
      const { message } = Refusal.from(error);
      if (message !== this.lastProblem) {
        log.warning(`${stream.name}: destination ${wanted.host}:${wanted.port}: ${message}; will keep trying`);
      }
      this.lastProblem = message;
      this.closeOutlets();
      if (!this.closed) this.retry.set(RETRY_INTERVAL_MS, () => void this.open());
    }
  }
}

/** Every stream's `destinations`. */
export class Destinations {
  private readonly open = new Map<string, Destination>();

  constructor(private readonly targets: TargetTable) {}

  /** Follows the streams' configs, and leaves the destinations that are unchanged alone. */
  follow(streams: Stream[]): void {
    const wanted = new Map(
      streams.flatMap((stream) => {
        const { destinations, multicast_ttl, multicast_interface } = stream.config;
        return destinations.map((destination) => {
          const key = JSON.stringify([stream.name, stream.trackCount, destination, multicast_ttl, multicast_interface]);
          return [key, () => new Destination(stream, destination, this.targets)] as const;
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
