import type { StreamStatus } from "../common/api/types";
import type { Clock } from "../common/base/clock";
import { Emitter } from "../common/base/emitter";
import { Warnings } from "../common/base/warnings";
import type { Config } from "../common/config/config";
import { Deliveries } from "./delivery/delivery";
import type { AssembledStream, Engine } from "./engine/engine";
import { Recordings } from "./recordings/recordings";
import { Destinations } from "./sessions/destinations";
import type { Mp4Viewers } from "./sessions/mp4-viewers";
import { Sessions } from "./sessions/sessions";
import { Snapshots } from "./sessions/snapshot";
import { Camera } from "./streams/camera";
import { Streams } from "./streams/streams";
import { Transcoding } from "./streams/transcoding";

/** Wires the policy together: streams, their delivery, and who is watching. It has no socket of its own. */
export class Hub {
  readonly streams: Streams;
  readonly deliveries: Deliveries;
  readonly sessions: Sessions;
  readonly transcoding: Transcoding;
  readonly snapshots: Snapshots;
  readonly recordings: Recordings;
  readonly camera: Camera;
  /** Something in the status has changed. */
  readonly changed = new Emitter();
  /** Those of the daemon as a whole. */
  readonly warnings = new Warnings();
  private readonly destinations: Destinations;
  private mp4: Promise<Mp4Viewers> | undefined;

  constructor(
    public config: Config,
    private readonly engine: Engine,
    private readonly clock: Clock,
  ) {
    this.streams = new Streams(engine, clock);
    this.deliveries = new Deliveries(engine, clock);
    this.sessions = new Sessions(() => this.config.main, this.deliveries, clock);
    this.transcoding = new Transcoding(this.streams, () => this.config.main.max_transcodes);
    this.snapshots = new Snapshots(this.deliveries, engine, clock);
    this.camera = new Camera(this.streams, config.camera.autostart);
    this.destinations = new Destinations({ deliveries: this.deliveries, engine, clock });
    const { streams, deliveries, warnings } = this;
    const takePicture = this.snapshots.photoOf.bind(this.snapshots);
    this.recordings = new Recordings({
      config: () => this.config,
      streams,
      deliveries,
      warnings,
      takePicture,
      engine,
      clock,
    });
    for (const part of [this.streams, this.sessions, this.recordings, this.warnings])
      part.changed.on(() => this.changed.emit());
  }

  /** Applies a config, at start and on reload. Throws before any change. */
  configure(config: Config, assembled: AssembledStream[]): void {
    this.streams.configure(assembled, config.camera.autostart);
    this.config = config;
    this.destinations.follow(this.streams.all);
    this.sessions.followConfig();
    this.recordings.followConfig();
    this.changed.emit();
  }

  /** Loaded when the first of them comes. */
  mp4Viewers(): Promise<Mp4Viewers> {
    const { sessions, deliveries, transcoding, engine, clock } = this;
    this.mp4 ??= import("./sessions/mp4-viewers").then(
      ({ Mp4Viewers }) => new Mp4Viewers({ sessions, deliveries, transcoding, engine, clock }),
    );
    return this.mp4;
  }

  status(): StreamStatus[] {
    const viewers = Map.groupBy(this.sessions.all, ({ stream }) => stream);
    return this.streams.all.map((stream) => {
      const { name, state, ...rest } = stream.status();
      const { losses } = this.deliveries.of(stream);
      const own = viewers.get(stream) ?? [];
      const renditions = [...stream.offered, ...stream.renditions.automatic];
      return {
        name,
        state,
        clients: own.length,
        ...rest,
        loss: Math.max(0, ...losses),
        loss_reported: losses.length > 0,
        renditions: renditions.map((rendition) => ({
          ...rendition.status(),
          clients: own.filter(({ selection }) => selection.renditions.includes(rendition)).length,
        })),
        destinations: this.destinations.statusOf(stream),
        recording: this.recordings.isRecording(stream),
      };
    });
  }

  async close(): Promise<void> {
    this.destinations.follow([]);
    await this.recordings.close();
    await this.streams.close();
  }
}
