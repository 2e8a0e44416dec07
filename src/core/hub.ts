import type { StreamStatus } from "../api/types";
import { Camera } from "../features/camera-control/camera";
import type { Mp4Viewers } from "../features/live-mp4/viewers";
import type { Pushes } from "../features/push/pushes";
import type { Recordings } from "../features/recording/recordings";
import { recordingFolder } from "../features/recording/storage/place";
import { Stereo } from "../features/stereo/stereo";
import type { Clock } from "../platform/base/clock";
import { Emitter } from "../platform/base/emitter";
import { sendingLoad } from "../platform/base/load";
import { Warnings } from "../platform/base/warnings";
import { attachedNetworks } from "../platform/system/networks";
import { type Config, needsStandby } from "./config/config";
import { Deliveries } from "./delivery/delivery";
import type { AssembledStream, Engine } from "./engine/engine";
import { Destinations } from "./sessions/destinations";
import { Overload } from "./sessions/overload";
import { Sessions } from "./sessions/sessions";
import { Snapshots } from "./sessions/snapshot";
import { Uplinks, type Watcher } from "./sessions/uplinks";
import { Streams } from "./streams/streams";
import { Transcoding } from "./streams/transcoding";

/** Wires the policy together: streams, their delivery, and who is watching. It has no socket of its own. */
export class Hub {
  readonly streams: Streams;
  readonly deliveries: Deliveries;
  readonly sessions: Sessions;
  readonly transcoding: Transcoding;
  readonly snapshots: Snapshots;
  readonly camera: Camera;
  readonly stereo: Stereo;
  /** Something in the status has changed. */
  readonly changed = new Emitter();
  /** A config has been applied. */
  readonly configured = new Emitter();
  /** Those of the daemon as a whole. */
  readonly warnings = new Warnings();
  readonly overload: Overload;
  /** Run once the sessions have ended. */
  readonly finishers: (() => Promise<void>)[] = [];
  private readonly uplinks: Uplinks;
  private readonly destinations: Destinations;
  private readonly stopMeasuring: () => void;
  private recordings: Recordings | undefined;
  private readonly firstConfig = Promise.withResolvers<void>();
  private isClosed = false;
  private pushes: Pushes | undefined;
  private mp4: Promise<Mp4Viewers> | undefined;

  constructor(
    public config: Config,
    private readonly engine: Engine,
    private readonly clock: Clock,
    /** The directly attached networks, as CIDRs. */
    localNetworks: () => string[] = attachedNetworks,
  ) {
    this.streams = new Streams(engine, clock);
    this.deliveries = new Deliveries(engine, clock);
    this.transcoding = new Transcoding(this.streams, () => this.config.main.max_transcodes);
    this.sessions = new Sessions(() => this.config.main, this.deliveries, this.transcoding, clock);
    this.snapshots = new Snapshots(this.deliveries, engine, clock);
    this.camera = new Camera(this.streams, config.camera.autostart);
    this.stereo = new Stereo(this.streams, clock);
    this.destinations = new Destinations({ deliveries: this.deliveries, engine, clock });
    const { streams, deliveries, warnings } = this;
    this.overload = new Overload(this.sessions, warnings, clock);
    this.stopMeasuring = sendingLoad.sampled.on((load) => queueMicrotask(() => this.overload.noteLoad("daemon", load)));
    deliveries.loaded.on((stream, load) => this.overload.noteLoad(stream, load));
    const watchers = (): Watcher[] => [
      ...this.destinations.watchers,
      ...this.sessions.all.map(({ watcher }) => watcher),
    ];
    this.uplinks = new Uplinks({ watchers, localNetworks, warnings, clock });
    deliveries.congested.on(() => this.uplinks.noteCongestion());
    this.sessions.guards.push((_, { caller, address = caller }) => this.uplinks.requireRoom(address));
    for (const part of [streams, this.sessions, warnings]) part.changed.on(() => this.changed.emit());
    streams.tracksChanged.on(() => {
      this.destinations.follow(streams.all);
      this.sessions.followConfig();
    });
  }

  /** Applies a config, at start and on reload. Throws before any change. */
  configure(config: Config, assembled: AssembledStream[]): void {
    this.streams.configure(assembled, config.camera.autostart);
    this.config = config;
    this.stereo.configure(config);
    this.destinations.follow(this.streams.all);
    this.sessions.followConfig();
    if (this.recordings) this.recordings.followConfig();
    else if (needsStandby(config.recording)) void this.loadRecordings();
    void this.followPushes();
    this.firstConfig.resolve();
    this.configured.emit();
    this.changed.emit();
  }

  /** Loaded when the first of them comes. */
  mp4Viewers(): Promise<Mp4Viewers> {
    const { sessions, deliveries, transcoding, engine, clock } = this;
    this.mp4 ??= import("../features/live-mp4/viewers").then(
      ({ Mp4Viewers }) => new Mp4Viewers({ sessions, deliveries, transcoding, engine, clock }),
    );
    return this.mp4;
  }

  /** Loaded once the config, a server or their folder calls for them. */
  async loadRecordings(): Promise<Recordings> {
    // A request may come before the first config is applied.
    const [{ Recordings }] = await Promise.all([import("../features/recording/recordings"), this.firstConfig.promise]);
    if (this.recordings) return this.recordings;
    const { streams, deliveries, warnings, snapshots, engine, clock } = this;
    const config = (): Config => this.config;
    const takePicture = snapshots.photoOf.bind(snapshots);
    this.recordings = new Recordings({ config, streams, deliveries, warnings, takePicture, engine, clock });
    this.recordings.changed.on(() => this.changed.emit());
    if (this.isClosed) void this.recordings.close();
    else {
      this.recordings.followConfig();
      void this.recordings.recover();
    }
    return this.recordings;
  }

  /** Mends what the daemon's last run left unfinished. A device that has never recorded has no folder, and names none. */
  async recoverRecordings(): Promise<void> {
    const folder = Bun.file(recordingFolder(this.config));
    if (this.config.recording.folder || (await folder.stat().catch(() => undefined))) await this.loadRecordings();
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
          clients: own.filter((session) => session.renditions.includes(rendition)).length,
        })),
        destinations: this.destinations.statusOf(stream),
        pushes: this.pushes?.statusOf(stream) ?? [],
        recording: this.recordings?.isRecording(stream) ?? false,
      };
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.stopMeasuring();
    this.overload.close();
    this.uplinks.close();
    this.destinations.follow([]);
    this.pushes?.follow([]);
    await this.recordings?.close();
    await Promise.all([this.streams.close(), ...this.finishers.map((finish) => finish())]);
  }

  /** Loaded once a config has one. */
  private async followPushes(): Promise<void> {
    if (!this.pushes && this.config.streams.some(({ push }) => push.length > 0)) {
      const { Pushes } = await import("../features/push/pushes");
      const { deliveries, transcoding, engine, clock } = this;
      this.pushes ??= new Pushes({ deliveries, transcoding, engine, clock, changed: () => this.changed.emit() });
    }
    this.pushes?.follow(this.streams.all);
  }
}
