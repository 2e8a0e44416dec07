import ipaddr from "ipaddr.js";
import type { DestinationStatus } from "../../api/types";
import { Alarm, type Clock } from "../../platform/base/clock";
import { log } from "../../platform/base/log";
import { ProblemLog } from "../../platform/base/problem-log";
import { Refusal } from "../../platform/base/refusal";
import { hostAndPort, type Target } from "../../platform/libc/target";
import type { Destination as Wanted } from "../config/values";
import { recentLosses } from "../delivery/consumer";
import { ConsumerGroup } from "../delivery/consumer-group";
import type { Deliveries } from "../delivery/delivery";
import type { Engine } from "../engine/engine";
import { isMain, Selection, select } from "../streams/selection";
import type { Stream } from "../streams/stream";
import type { Watcher } from "./uplinks";

/** Between attempts at a destination that has no address or no route yet, as at boot. */
const RETRY_INTERVAL_MS = 2000;
/** Between look-ups of a host name, whose address may change with each DHCP lease. */
const RESOLVE_INTERVAL_MS = 5000;

interface Context {
  deliveries: Deliveries;
  engine: Engine;
  clock: Clock;
}

/** One configured target, which is sent to without a session. */
class Destination {
  private readonly retry: Alarm;
  private consumers: ConsumerGroup | undefined;
  private releaseSelection: (() => void) | undefined;
  private stopWaiting: (() => void) | undefined;
  private closed = false;
  private problem: string | undefined;
  private readonly problems = new ProblemLog();
  private target: Target | undefined;

  constructor(
    readonly stream: Stream,
    private readonly wanted: Wanted,
    private readonly context: Context,
  ) {
    this.retry = new Alarm(context.clock);
    void this.open();
  }

  close(): void {
    this.closed = true;
    this.retry.clear();
    this.stopWaiting?.();
    this.stopSending();
    this.stream.warnings.set(this.label, undefined);
  }

  get watcher(): Watcher | undefined {
    const { stream, target, consumers } = this;
    return target && consumers && { stream, address: target.address, began: -Infinity, consumers: consumers.all };
  }

  /** The tracks that it has go on, since a new start would send their latest frames again. */
  followTracks(): void {
    const { target, consumers, stream } = this;
    if (!target || !isMain(this.wanted.rendition)) return;
    consumers?.playAllTo(target, new Selection(stream).tracks).catch((error) => this.fail(Refusal.from(error).message));
  }

  status(): DestinationStatus {
    const consumers = this.consumers?.all ?? [];
    const sum = (key: "packets" | "bytes"): number => consumers.reduce((total, { totals }) => total + totals[key], 0);
    const losses = recentLosses(consumers, this.context.clock.now());
    return {
      destination: this.name,
      target: this.target ? hostAndPort(this.target) : null,
      error: this.problem ?? null,
      packets: sum("packets"),
      bytes: sum("bytes"),
      loss: losses.length > 0 ? Math.max(...losses) : null,
    };
  }

  private get name(): string {
    const { host, port, rendition } = this.wanted;
    return hostAndPort({ address: host, port }) + (rendition ? `/${rendition}` : "");
  }

  private get label(): string {
    return `destination ${this.name}`;
  }

  /** Sends to the host's present address. While the name cannot be looked up, the last address stays in use. */
  private async open(): Promise<void> {
    const { host } = this.wanted;
    const isName = !ipaddr.isValid(host);
    // Which tracks go with a rendition shows only once the stream runs.
    if (!isMain(this.wanted.rendition) && !this.target && this.stream.state === "disabled")
      return this.openOnceEnabled();
    try {
      const found = isName ? await this.context.engine.resolve(host, this.target?.address) : host;
      const address = ipaddr.process(found);
      if (this.closed) return;
      if (address.toString() !== this.target?.address) await this.sendTo(address);
      if (isName && !this.closed && this.target) this.retry.set(RESOLVE_INTERVAL_MS, () => void this.open());
    } catch (error) {
      this.fail(Refusal.from(error).message);
    }
  }

  private openOnceEnabled(): void {
    this.stopWaiting = this.stream.changed.on(() => {
      if (this.stream.state === "disabled") return;
      this.stopWaiting?.();
      void this.open();
    });
  }

  private async sendTo(address: ipaddr.IPv4 | ipaddr.IPv6): Promise<void> {
    const { stream } = this;
    const target: Target = { address: address.toString(), port: this.wanted.port };
    if (address.range() === "multicast") {
      target.multicast = { ttl: stream.config.multicast_ttl, interface: stream.config.multicast_interface };
    }
    const { rendition } = this.wanted;
    const selection = isMain(rendition) ? new Selection(stream) : await select(stream, rendition);
    if (this.closed) return;
    if (this.target) log.info(`${stream.name}: ${this.label} has moved to ${target.address}`);
    this.target = target;
    this.stopSending();
    this.releaseSelection = selection.hold((reason) => this.fail(reason));
    this.consumers = new ConsumerGroup(this.context.deliveries.of(stream), {
      onFailure: (reason) => this.fail(reason),
    });
    await this.consumers.playAllTo(target, selection.tracks);
    if (!this.target) return;
    this.problem = undefined;
    stream.warnings.set(this.label, undefined);
  }

  private stopSending(): void {
    this.consumers?.close();
    this.releaseSelection?.();
  }

  private fail(problem: string): void {
    if (this.closed) return;
    this.problems.failed("warning", `${this.stream.name}: ${this.label}: ${problem}; will keep trying`);
    this.problem = problem;
    this.target = undefined;
    this.stopSending();
    this.stream.warnings.set(this.label, `${this.label}: ${problem}`);
    this.retry.set(RETRY_INTERVAL_MS, () => void this.open());
  }
}

/** Every stream's `destinations`. */
export class Destinations {
  private readonly open = new Map<string, Destination>();

  constructor(private readonly context: Context) {}

  get watchers(): Watcher[] {
    return [...this.open.values()].flatMap(({ watcher }) => watcher ?? []);
  }

  statusOf(stream: Stream): DestinationStatus[] {
    return [...this.open.values()].filter((each) => each.stream === stream).map((each) => each.status());
  }

  /** Follows the streams' configs, and leaves the destinations that are unchanged alone. */
  follow(streams: Stream[]): void {
    const wanted = new Map(
      streams.flatMap((stream) => {
        const { destinations, multicast_ttl, multicast_interface } = stream.config;
        return destinations.map((destination) => {
          // Which tracks go with a rendition depends on the pipeline.
          const tracks = destination.rendition ? stream.config.pipeline : "";
          const key = JSON.stringify([stream.name, tracks, destination, multicast_ttl, multicast_interface]);
          return [key, () => new Destination(stream, destination, this.context)] as const;
        });
      }),
    );
    for (const [key, destination] of this.open) {
      if (wanted.has(key)) continue;
      destination.close();
      this.open.delete(key);
    }
    for (const destination of this.open.values()) destination.followTracks();
    for (const [key, make] of wanted) if (!this.open.has(key)) this.open.set(key, make());
  }
}
