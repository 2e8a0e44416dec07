/** Keeps idle connections, over all servers, from using up the descriptors that requests, viewers and workers need. */
import { log } from "../../platform/base/log";
import { type Endpoint, localPort, peerOf } from "../../platform/libc/address";
import { descriptorLimit } from "../../platform/libc/descriptors";
import { PollSet } from "../../platform/libc/poll";
import {
  hangUp,
  isListening,
  lowestFreeDescriptor,
  openDescriptors,
  quietTime,
  signalConnections,
} from "../../platform/libc/tcp";
import { callerAddress } from "./listening";

/** Shares of the descriptor limit: shedding starts above the first, and goes down to the second. */
const HIGH_WATER = 3 / 4;
const LOW_WATER = 5 / 8;
/** The newest idle connections always stay, since their first request may be on its way. */
const MIN_IDLE_CONNECTIONS = 16;
const MIN_PAUSE_MS = 10;
const LOG_INTERVAL_MS = 60_000;

/** The peers whose connections have a request in progress or a session. */
export type BusyPeers = () => Endpoint[];

const keyOf = ({ address, port }: Endpoint): string => `${callerAddress(address)} ${port}`;

/** It has no timer while no connection comes. A new one raises SIGIO, and costs two system calls while there is room. */
export class ConnectionLimit {
  private readonly servers = new Map<number, BusyPeers>();
  private readonly limit = descriptorLimit();
  private timer: Timer | undefined;
  private notBefore = 0;
  private nextLog = 0;
  /** Shedding leaves gaps, so the lowest free descriptor no longer tells how many are open. */
  private isCrowded = false;

  constructor() {
    // Never removed: a SIGIO that is still on its way would end the process.
    process.on("SIGIO", () => this.schedule());
  }

  /** Takes in the server that listens on `port`. */
  watch(port: number, busyPeers: BusyPeers): void {
    this.servers.set(port, busyPeers);
    for (const descriptor of openDescriptors(this.limit)) {
      if (isListening(descriptor) && localPort(descriptor) === port) signalConnections(descriptor);
    }
  }

  close(): void {
    this.servers.clear();
    clearTimeout(this.timer);
  }

  private schedule(): void {
    if (this.servers.size === 0) return;
    this.timer ??= setTimeout(() => this.check(), Math.max(1, this.notBefore - performance.now())).unref();
  }

  private check(): void {
    this.timer = undefined;
    if (!this.isCrowded && lowestFreeDescriptor() <= this.limit * HIGH_WATER) return;
    const began = performance.now();
    const open = openDescriptors(this.limit);
    this.isCrowded = open.length > this.limit / 2;
    const excess = open.length > this.limit * HIGH_WATER ? Math.ceil(open.length - this.limit * LOW_WATER) : 0;
    const mayFindMore = excess > 0 && this.shed(open, excess);
    // A long list takes long, and the servers must get most of the time.
    this.notBefore = performance.now() + Math.max(MIN_PAUSE_MS, 4 * (performance.now() - began));
    // Connections that waited in the backlog for a descriptor raise no second signal.
    if (mayFindMore) this.schedule();
  }

  /** Ends up to `count` idle connections, the quietest first. False if there were none, and none is in doubt. */
  private shed(open: number[], count: number): boolean {
    const busy = new Map([...this.servers].map(([port, peers]) => [port, new Set(peers().map(keyOf))]));
    const poll = new PollSet();
    const unclaimed = open.flatMap((descriptor) => {
      const claims = busy.get(localPort(descriptor));
      const peer = claims && peerOf(descriptor);
      const quiet = peer && !claims.has(keyOf(peer)) ? quietTime(descriptor) : undefined;
      return quiet === undefined ? [] : [{ descriptor, quiet, slot: poll.add(descriptor, "read") }];
    });
    poll.wait(0);
    // What has something to read has a request that we have not seen yet, or is closing already.
    const idle = unclaimed.filter(({ slot }) => !poll.isReady(slot)).sort((a, b) => b.quiet - a.quiet);
    const victims = idle.slice(0, -MIN_IDLE_CONNECTIONS).slice(0, count);
    for (const { descriptor } of victims) hangUp(descriptor);
    if (victims.length > 0 && performance.now() >= this.nextLog) {
      this.nextLog = performance.now() + LOG_INTERVAL_MS;
      log.warning(`closing idle connections, as ${open.length} of ${this.limit} descriptors are in use`);
    }
    return unclaimed.length > MIN_IDLE_CONNECTIONS;
  }
}
