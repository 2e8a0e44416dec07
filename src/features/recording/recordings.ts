import type { Config } from "../../core/config/config";
import type { Engine } from "../../core/engine/engine";
import { START_WAIT_MS, type Stream } from "../../core/streams/stream";
import type { Streams } from "../../core/streams/streams";
import { withRemedy } from "../../media/pipeline/remedies";
import { Alarm, withTimeout } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { messageOf } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Warnings } from "../../platform/base/warnings";
import { SharedChild } from "../../platform/process/shared-child";
import { type ActiveHost, ActiveRecording } from "./active-recording";
import { needsStandby } from "./config";
import { DateWatch } from "./date-watch";
import { Loop } from "./loop";
import { Thumbnails } from "./media";
import type { RecorderMessages } from "./messages";
import { Notices } from "./notices";
import { Album, type AlbumKind, type TakePicture } from "./photos/album";
import { RunningSeries } from "./photos/running-series";
import { PreRoll } from "./pre-roll";
import { RECORDER } from "./recorder";
import type { NewRecording, Recording, RecordingChanges, RecordingPage, RecordingsInProgress } from "./schemas";
import { isoTime } from "./storage/file-names";
import { newestFirst } from "./storage/ids";
import { FORMAT, followDate, isLoop, type Manifest, type Stereo, stereoOf } from "./storage/manifest";
import { identityOf } from "./storage/ownership";
import { recordingFolder } from "./storage/place";
import type { Request } from "./storage/space";
import { Store } from "./storage/store";
import type { RecorderContext } from "./stream-recorder";

/** The disk is full when it has no room for this much more, since it is looked at only now and then. */
const RESERVE_S = 2.5;
/** A recording for which nothing is deleted starts only with room for this much, so that it does not end at once. */
const MIN_ROOM_S = 5;
/** The files that a stream may begin between two looks at the disk. */
const RESERVED_INODES = 4;
const DISK_INTERVAL_MS = 5000;
const STOP_TIMEOUT_MS = 20_000;
const SHUTDOWN_TIMEOUT_MS = 4000;
/** A recording begins at a key frame, which may lie this long before its pre-roll. Messages are kept for as long. */
const KEY_FRAME_REACH_S = 60;

export interface RecordingsContext extends Omit<RecorderContext, "child"> {
  engine: Engine;
  config(): Config;
  streams: Streams;
  warnings: Warnings;
  takePicture: TakePicture;
  stereo(): Stereo | null | undefined;
}

function refuseWithRemedy(error: unknown): never {
  const { reason, message } = Refusal.from(error);
  throw new Refusal(reason, withRemedy(message));
}

function bytesPerSecond(streams: Stream[]): number {
  return streams.reduce((sum, { state, bitrate }) => sum + (state === "playing" ? bitrate / 8 : 0), 0);
}

/** What is being recorded, and what has been. */
export class Recordings {
  readonly changed = new Emitter();
  readonly totals = { bytes: 0, lostFrames: 0, lostMessages: 0, failures: 0 };
  /** Each with the cause of its warning. */
  private readonly active = new Map<ActiveRecording, string>();
  private readonly child: SharedChild<RecorderMessages>;
  private readonly loop: Loop;
  private readonly series: RunningSeries;
  private readonly preRolls = new Map<Stream, PreRoll>();
  private readonly thumbnails: Thumbnails;
  private readonly notices: Notices;
  private readonly date: DateWatch;
  private readonly awaitingDisk: Alarm;
  private readonly stores = new Map<string, Store>();
  /** Only a take that is found as the daemon starts goes on. */
  private phase: "starting" | "running" | "closed" = "starting";

  constructor(private readonly context: RecordingsContext) {
    const { clock, engine, warnings } = context;
    this.child = new SharedChild(RECORDER, engine.gstFlags);
    this.loop = new Loop(clock, {
      start: () => this.startVideo(this.newManifest("", "loop", this.defaultStreams), this.defaultStreams, "loop"),
      isOutdated: ({ store, streams }) =>
        store !== this.store ||
        streams.length !== this.defaultStreams.length ||
        this.defaultStreams.some((stream, index) => stream !== streams[index]),
      warn: (message) => warnings.set("loop", message),
    });
    this.series = new RunningSeries(context, (manifest) => this.noteEnd(manifest));
    this.thumbnails = new Thumbnails(engine);
    this.notices = new Notices(warnings);
    this.awaitingDisk = new Alarm(clock);
    this.date = new DateWatch(clock, warnings, () => this.correctDates());
  }

  /** As last seen, if the disk has been looked at. */
  get freeBytes(): number | undefined {
    return this.store.space.freeBytes;
  }

  /** It asks the disk nothing. The newest comes first. */
  get inProgress(): RecordingsInProgress {
    const all = this.all.flatMap(({ manifests, store }) => manifests.map((manifest) => store.present(manifest)));
    const series = this.series.begun.map(({ album, manifest }) => album.context.store.present(manifest));
    return {
      in_progress: [...all.filter(({ id }) => id), ...series].sort((a, b) => newestFirst(a.id, b.id)),
      loop: this.loop.status,
    };
  }

  /** By a take, a series of photos or the loop. */
  isRecording(stream: Stream): boolean {
    const recorders = this.all.flatMap(({ recorders }) => recorders);
    return (
      this.series.has(stream) || recorders.some((each) => each.stream === stream && !each.isStopping && !each.failure)
    );
  }

  /** The take that has this stream. One that is only finishing its files does not count. */
  takeOf(stream: Stream): Manifest | undefined {
    const hasIt = ({ by, recorders }: ActiveRecording): boolean =>
      by !== "loop" && recorders.some((recorder) => recorder.stream === stream && !recorder.isStopping);
    return this.all.find(hasIt)?.manifest;
  }

  /** Call at the start and after a reload. A take in progress keeps its folder and its streams. */
  followConfig(): void {
    const { streams, engine, warnings, data } = this.context;
    const config = this.context.config().recording;
    if (data) data.bus.keepMs = 1000 * (config.pre_roll + KEY_FRAME_REACH_S);
    const isPossible = engine.name === "native" && this.phase !== "closed";
    this.loop.follow(isPossible && config.mode === "always");
    for (const { recorders } of this.all) {
      for (const recorder of recorders) if (!streams.all.includes(recorder.stream)) recorder.loseStream();
    }
    this.series.follow(streams.all);
    this.holdPreRolls(isPossible && config.pre_roll > 0 ? this.defaultStreams : [], 1000 * config.pre_roll);
    warnings.set(
      "recording engine",
      needsStandby(config) && engine.name !== "native"
        ? "nothing is recorded: the gst-launch engine cannot; set [main] engine = native"
        : undefined,
    );
  }

  /** Call once, after the first `followConfig`. It mends what the daemon's last run left unfinished, once the disk is there. */
  async recover(): Promise<void> {
    const { store } = this;
    const isThere = await store.takeStock().catch((error) => {
      log.debug(`cannot look through the recordings: ${messageOf(error)}`);
      return true;
    });
    if (this.phase === "closed") return;
    this.phase = "running";
    if (!isThere) this.awaitingDisk.set(DISK_INTERVAL_MS, () => void this.recover());
    if (store.library.catalogue.hasBoot(this.date.now.boot)) this.date.start();
  }

  /** A `guest` has no login, and `when_full = delete_oldest` deletes no take for one. */
  async start({ loop, ...request }: NewRecording, by: "take" | "guest"): Promise<Recording> {
    if (loop && Object.keys(request).length > 0)
      throw new Refusal("bad_request", "loop goes alone, since the config says what the loop records");
    const { name = "", streams: names, type = "video", every } = request;
    if (every !== undefined && type !== "photo") throw new Refusal("bad_request", 'every goes with "type": "photo"');
    const streams = names ? [...new Set(names)].map((each) => this.context.streams.get(each)) : this.defaultStreams;
    for (const stream of streams) stream.requireNativeEngine("recording");
    if (loop) return this.store.present((await this.loop.resume()).manifest);
    // One camera that is switched off does not keep the others from being recorded.
    if (streams.every(({ state }) => state === "disabled")) streams[0]?.requireEnabled();
    const { store } = this;
    if (type === "photo") {
      const album = this.newAlbum(name, streams, by, every === undefined ? "single" : "open");
      if (every === undefined) return store.present((await album.shoot()).manifest);
      return store.present(await this.series.start(album, every).finally(() => this.changed.emit()));
    }
    this.requireFree(streams);
    const made = this.newManifest(name, "take", streams);
    const manifest = { ...made, start_command: made.started, resume: { may_delete: by === "take" } };
    await this.awaitFirstFiles(await this.startVideo(manifest, streams, by));
    return store.present(manifest);
  }

  /** For photos that belong together, which then are one recording. It has none until the first. */
  newAlbum(name: string, streams: Stream[], by: "take" | "guest", kind: AlbumKind): Album {
    const newManifest = (): Manifest => this.newManifest(name, "photo", streams);
    const { clock, takePicture, data } = this.context;
    return new Album(streams, { store: this.store, by, clock, takePicture, poses: data?.poses, newManifest }, kind);
  }

  async stop(id: string): Promise<Recording> {
    const active = this.activeWith(id);
    const running = active ?? this.series.begun.find(({ manifest }) => manifest.id === id);
    if (!running) {
      const ended = await this.get(id);
      const next = ended.loop && this.all.find(({ by, isStopping }) => by === "loop" && !isStopping)?.manifest.id;
      if (next) throw new Refusal("conflict", `it has ended, but the loop goes on in recording ${next}`);
      return ended;
    }
    const store = this.storeOf(id);
    const manifest = active?.manifests.find((each) => each.id === id) ?? running.manifest;
    if (active) this.loop.noteStop(active);
    running.obeyStop();
    const ended = running.ended.then(() => true);
    if (await withTimeout(ended, STOP_TIMEOUT_MS, this.context.clock)) return store.present(manifest);
    throw new Refusal("unavailable", "the recording has stopped, but the last of it has not been written yet");
  }

  async get(id: string): Promise<Recording> {
    const store = this.storeOf(id);
    return store.present(await store.find(id));
  }

  async list(...listing: Parameters<Store["list"]>): Promise<RecordingPage> {
    const { store, all } = this;
    const page = await store.list(...listing);
    const free_bytes = await store.freeBytes();
    const folder_error = await store.folderError();
    const rate = bytesPerSecond(all.length > 0 ? all.flatMap(({ streams }) => streams) : this.defaultStreams);
    const room = Math.max(0, free_bytes - store.config().min_free);
    const seconds_left = rate > 0 && !folder_error ? Math.floor(room / rate) : null;
    return { ...page, free_bytes, seconds_left, folder_error, ...this.inProgress };
  }

  async change(id: string, changes: RecordingChanges): Promise<Recording> {
    const store = this.storeOf(id);
    return store.present(await store.change(id, changes));
  }

  async remove(id: string): Promise<void> {
    await this.storeOf(id).remove(id);
    this.notices.remove(id);
    log.info(`recording ${id} was deleted`);
  }

  /** One in progress stays in its folder after a reload has named another. */
  storeOf(id: string): Store {
    const series = this.series.begun.find(({ manifest }) => manifest.id === id);
    return this.activeWith(id)?.store ?? series?.album.context.store ?? this.store;
  }

  thumbnail(id: string): Promise<Uint8Array<ArrayBuffer>> {
    return this.thumbnails.of(this.storeOf(id), id);
  }

  /** What a slow disk keeps from ending in time is recovered at the next start. */
  async close(): Promise<void> {
    this.phase = "closed";
    this.date.close();
    this.awaitingDisk.clear();
    this.loop.follow(false);
    for (const active of this.all) active.stop();
    this.holdPreRolls([], 0);
    const endings = [...this.all.map(({ ended }) => ended), ...this.series.stopAll()];
    await withTimeout(Promise.all(endings), SHUTDOWN_TIMEOUT_MS, this.context.clock);
  }

  private get all(): ActiveRecording[] {
    return [...this.active.keys()];
  }

  private get store(): Store {
    const { config, clock } = this.context;
    return this.stores.getOrInsertComputed(recordingFolder(config()), (folder) => {
      const store: Store = new Store(folder, identityOf(config().api.port), () => config().recording, clock, {
        clock: () => this.date.now,
        findLive: (id) => this.activeWith(id)?.manifests.find((manifest) => manifest.id === id),
        resume: (manifest) => this.resumeTake(manifest, store),
        noteInterruption: (manifest) => {
          if (!isLoop(manifest, config().recording.mode === "always")) this.notices.showInterruption(manifest);
        },
      });
      return store;
    });
  }

  private get defaultStreams(): Stream[] {
    const { config, streams } = this.context;
    return config().recording.streams?.map((name) => streams.get(name)) ?? streams.all;
  }

  private activeWith(id: string): ActiveRecording | undefined {
    return this.all.find(({ manifests }) => id !== "" && manifests.some((manifest) => manifest.id === id));
  }

  private holdPreRolls(streams: Stream[], milliseconds: number): void {
    const { preRolls } = this;
    for (const [stream, preRoll] of preRolls) {
      if (streams.includes(stream)) preRoll.resize(milliseconds);
      else if (preRolls.delete(stream)) preRoll.close();
    }
    for (const stream of streams)
      preRolls.getOrInsertComputed(stream, () => new PreRoll(stream, milliseconds, this.context));
  }

  private correctDates(): void {
    for (const active of this.all) active.followDate();
    for (const { manifest } of this.series.begun) followDate(manifest, this.date.now);
    for (const store of this.stores.values())
      store.correctDates().catch((error) => log.warning(`cannot save the corrected times: ${messageOf(error)}`));
  }

  private newManifest(name: string, kind: "loop" | "take" | "photo", streams: Stream[]): Manifest {
    const started = isoTime(this.context.clock.wallTime());
    const names = streams.map(({ name }) => name);
    this.date.start();
    return {
      format: FORMAT,
      ...{ id: "", name, type: kind === "photo" ? kind : "video", state: "recording", error: null, started },
      ...{ duration: 0, streams: names, lost_frames: 0, loop: kind === "loop", keep: false },
      clock: this.date.now,
      stereo: stereoOf(this.context.stereo(), names),
      writer: this.store.library.ownership.writer,
      files: [],
    };
  }

  private requireFree(streams: Stream[]): void {
    for (const stream of streams) {
      const other = this.takeOf(stream);
      if (!other) continue;
      const where = other.id || "a recording that is starting";
      throw new Refusal("conflict", `stream "${stream.name}" is being recorded already, in ${where}`);
    }
  }

  /** The loop asks as a take while one runs beside it, since that take needs the very same room. */
  private requestOf({ store, by }: ActiveRecording, seconds = RESERVE_S): Request {
    const sharing = this.all.filter((other) => other.store === store && !other.isStopping);
    const streams = sharing.flatMap(({ streams }) => streams);
    return {
      by: by === "loop" && sharing.some((other) => other.by === "take" && other.manifest.id) ? "take" : by,
      reserve: { bytes: seconds * bytesPerSecond(streams), inodes: RESERVED_INODES * streams.length },
    };
  }

  private readonly activeHost: ActiveHost = {
    clock: () => this.date.now,
    requestOf: (active) => this.requestOf(active),
    earlierFootageOf: (stream, reader) => this.preRolls.get(stream)?.earlierFootage(reader),
    manifestAfter: ({ streams }) => this.newManifest("", "loop", streams),
    changed: (active) => {
      const cause = this.active.get(active);
      if (cause && active.manifest.id) this.context.warnings.set(cause, active.warning);
    },
    bus: () => this.context.data?.bus,
    count: ({ bytes = 0, lostFrames = 0, lostMessages = 0 }) => {
      this.totals.lostMessages += lostMessages;
      this.totals.bytes += bytes;
      this.totals.lostFrames += lostFrames;
    },
  };

  private activate(manifest: Manifest, streams: Stream[], store: Store, by: Request["by"]): ActiveRecording {
    const active = new ActiveRecording(
      manifest,
      streams,
      store,
      by,
      { ...this.context, child: this.child },
      this.activeHost,
    );
    this.active.set(active, `recording ${crypto.randomUUID()}`);
    void active.ended.then(() => this.handleEnd(active));
    return active;
  }

  private async startVideo(manifest: Manifest, streams: Stream[], by: Request["by"]): Promise<ActiveRecording> {
    const { store } = this;
    if (this.phase === "closed") throw new Refusal("unavailable", "the daemon is stopping");
    const active = this.activate(manifest, streams, store, by);
    const makesRoom = by !== "guest" && store.config().when_full === "delete_oldest";
    try {
      await store.ask(() => active.prepare(this.requestOf(active, makesRoom ? RESERVE_S : MIN_ROOM_S)));
    } catch (error) {
      this.active.delete(active);
      active.fail(Refusal.from(error).message);
      refuseWithRemedy(error);
    }
    log.info(`recording ${manifest.id} of ${manifest.streams.join(", ")} has started, in ${store.folder}`);
    this.notices.clear(by === "loop" ? "loop" : "take");
    this.changed.emit();
    return active;
  }

  /** So that the reply says where the footage begins. One that fails before it has a file is refused, and leaves nothing. */
  private async awaitFirstFiles(active: ActiveRecording): Promise<void> {
    const { manifest, recorders, store } = active;
    await withTimeout(Promise.all(recorders.map(({ begun }) => begun)), START_WAIT_MS, this.context.clock);
    if (manifest.files.length > 0 || !recorders.every(({ failure }) => failure)) return;
    active.stop();
    await store.ask(() => active.ended.then(() => store.library.remove(manifest)));
    this.notices.remove(manifest.id);
    throw new Refusal("unavailable", manifest.error ?? "nothing could be recorded");
  }

  /** Goes on with a take that the daemon's last run, in this same boot, did not live to end. */
  private resumeTake(manifest: Manifest, store: Store): boolean {
    const streams = this.context.streams.all.filter(({ name }) => manifest.streams.includes(name));
    const isPossible = this.phase === "starting" && this.context.engine.name === "native" && streams.length > 0;
    if (!isPossible || streams.some((stream) => this.takeOf(stream))) return false;
    const active = this.activate(manifest, streams, store, manifest.resume?.may_delete ? "take" : "guest");
    log.info(`recording ${manifest.id} goes on`);
    this.date.start();
    active.noteProblem("footage is missing where the daemon ended and was started again");
    for (const name of manifest.streams.filter((each) => !streams.some((stream) => stream.name === each)))
      active.noteProblem(`${name}: the config no longer has it`);
    active.begin();
    this.changed.emit();
    return true;
  }

  private handleEnd(active: ActiveRecording): void {
    const cause = this.active.get(active);
    this.active.delete(active);
    if (!cause || !active.manifest.id) return;
    this.context.warnings.set(cause, undefined);
    this.noteEnd(active.manifest);
  }

  private noteEnd(manifest: Manifest): void {
    const { id, state, error, duration } = manifest;
    if (state === "failed") {
      this.totals.failures++;
      this.notices.showFailure(manifest);
    } else log.info(`recording ${id} is finished, ${duration} s long${error ? `: ${error}` : ""}`);
    this.changed.emit();
  }
}
