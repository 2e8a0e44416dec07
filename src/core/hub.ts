import { version } from "../../package.json";
import type { Audience, Status, StreamStatus } from "../api/types";
import { publicPipeline } from "../media/pipeline/private-values";
import type { Clock } from "../platform/base/clock";
import { Emitter } from "../platform/base/emitter";
import { sendingLoad } from "../platform/base/load";
import { Refusal } from "../platform/base/refusal";
import { Warnings } from "../platform/base/warnings";
import { Access, type AccessSurroundings } from "./access/access";
import type { Config } from "./config/config";
import type { DaemonPart } from "./daemon-part";
import { Deliveries } from "./delivery/delivery";
import type { AssembledStream, Engine } from "./engine/engine";
import { coreMetrics } from "./metrics/core-metrics";
import type { Metric } from "./metrics/format";
import type { Offered, Ports, Services } from "./services";
import { Destinations } from "./sessions/destinations";
import { DAEMON, Overload } from "./sessions/overload";
import type { Viewer } from "./sessions/session";
import { Sessions } from "./sessions/sessions";
import { Snapshots } from "./sessions/snapshot";
import { Uplinks, type Watcher } from "./sessions/uplinks";
import type { Stream } from "./streams/stream";
import { Streams } from "./streams/streams";
import { Transcoding } from "./streams/transcoding";

const LOCKED_OUT = "a reload has changed who may watch";

/** What the daemon learns of the machine. */
export interface Surroundings extends AccessSurroundings, Pick<Services, "findConnection" | "isTrustedConnection"> {
  connections: Ports["connections"];
}

export type StartFeature = (services: Services) => DaemonPart;

/** Wires the streams, their delivery, who is watching, and the features together. It has no socket of its own. */
export class Hub implements Services {
  readonly clock: Clock;
  readonly access: Access;
  readonly streams: Streams;
  readonly deliveries: Deliveries;
  readonly sessions: Sessions;
  readonly transcoding: Transcoding;
  readonly snapshots: Snapshots;
  readonly overload: Overload;
  readonly ports: Ports;
  readonly offered = {} as Offered;
  readonly statusChanged = new Emitter();
  readonly warnings = new Warnings();
  readonly findConnection: Services["findConnection"];
  readonly isTrustedConnection: Services["isTrustedConnection"];
  readonly parts: DaemonPart[];
  private readonly uplinks: Uplinks;
  private readonly destinations: Destinations;
  private readonly stopMeasuring: () => void;

  constructor(
    private current: Config,
    readonly engine: Engine,
    surroundings: Surroundings,
    features: StartFeature[],
  ) {
    const { clock, localNetworks, connections } = surroundings;
    this.clock = clock;
    this.findConnection = surroundings.findConnection;
    this.isTrustedConnection = surroundings.isTrustedConnection;
    this.ports = { open: new Map(), secureListeners: new Map(), connections };
    const ownNames: AccessSurroundings["ownNames"] = () => {
      const { names, domains } = surroundings.ownNames();
      return { names: [...names, ...this.parts.flatMap((part) => part.hostNames?.() ?? [])], domains };
    };
    this.access = new Access(() => this.current.api, { clock, localNetworks, ownNames });
    this.streams = new Streams(engine, clock);
    this.deliveries = new Deliveries(engine, clock);
    this.transcoding = new Transcoding(this.streams, () => this.current.main.max_transcodes);
    this.sessions = new Sessions(() => this.current.main, this.deliveries, this.transcoding, clock);
    this.snapshots = new Snapshots(this.deliveries, engine, clock);
    this.destinations = new Destinations({ deliveries: this.deliveries, engine, clock });
    const { streams, deliveries, sessions, warnings } = this;
    this.overload = new Overload(sessions, warnings, clock);
    this.stopMeasuring = sendingLoad.sampled.on((load) => queueMicrotask(() => this.overload.noteLoad(DAEMON, load)));
    deliveries.loaded.on((stream, load) => this.overload.noteLoad(stream, load));
    const watchers = (): Watcher[] => [...this.destinations.watchers, ...sessions.all.map(({ watcher }) => watcher)];
    this.uplinks = new Uplinks({ watchers, localNetworks, warnings, clock });
    deliveries.congested.on(() => this.uplinks.noteCongestion());
    sessions.guards.push((_, { caller, address = caller }) => this.uplinks.requireRoom(address));
    // A reload may change the tokens while a viewer is waiting for its stream.
    sessions.guards.push((_, viewer) => {
      if (!this.mayView(viewer)) throw new Refusal("unauthorized", LOCKED_OUT);
    });
    for (const each of [streams, sessions, warnings]) each.changed.on(() => this.statusChanged.emit());
    streams.tracksChanged.on(() => this.followTracks());
    this.parts = features.map((start) => start(this));
  }

  readonly config = (): Config => this.current;

  readonly status = (audience: Audience): Status =>
    Object.assign(
      {
        version,
        engine: this.engine.name,
        uptime: Math.round(process.uptime()),
        keepalive: this.current.main.keepalive,
        max_clients: this.current.main.max_clients,
      },
      ...this.parts.map((part) => part.status?.(audience)),
      { streams: this.streams.all.map((stream) => this.statusOf(stream, audience)), warnings: this.warnings.all },
    );

  readonly metrics = (): Metric[] => [...coreMetrics(this), ...this.parts.flatMap((part) => part.metrics?.() ?? [])];

  /** Applies a config, at start and on reload. Throws before any change. */
  configure(config: Config, assembled: AssembledStream[]): void {
    this.streams.configure(assembled);
    this.current = config;
    this.followTracks();
    for (const part of this.parts) part.followConfig?.();
    for (const session of this.sessions.all) if (!this.mayView(session.viewer)) session.close(LOCKED_OUT);
    this.statusChanged.emit();
  }

  async close(): Promise<void> {
    this.stopMeasuring();
    this.overload.close();
    this.uplinks.close();
    this.destinations.follow([]);
    await Promise.all(this.parts.toReversed().map((part) => part.stop?.()));
    await Promise.all([this.streams.close(), ...this.parts.map((part) => part.close?.())]);
  }

  private followTracks(): void {
    this.destinations.follow(this.streams.all);
    this.sessions.followConfig();
  }

  private mayView({ credentials }: Viewer): boolean {
    return !credentials || this.access.stillAllows("view", credentials);
  }

  private statusOf(stream: Stream, audience: Audience): StreamStatus {
    const { name, state, ...rest } = stream.status();
    const { losses } = this.deliveries.of(stream);
    const viewers = this.sessions.all.filter((session) => session.stream === stream);
    const own = {
      name,
      state,
      clients: viewers.length,
      ...rest,
      // Caps, errors and warnings are masked for everyone already.
      ...(audience === "viewer" && { pipeline: publicPipeline(stream.config.pipeline) }),
      loss: Math.max(0, ...losses),
      loss_reported: losses.length > 0,
      renditions: [...stream.offered, ...stream.renditions.automatic].map((rendition) => ({
        ...rendition.status(),
        clients: viewers.filter((session) => session.renditions.includes(rendition)).length,
      })),
      destinations: this.destinations.statusOf(stream),
    };
    return Object.assign(own, ...this.parts.map((part) => part.streamStatus?.(stream, audience)));
  }
}
