import type { NewRecording, Recording, RecordingPage } from "../../common/api/types";
import { withTimeout } from "../../common/base/clock";
import { deviceId } from "../../common/base/device-id";
import { Emitter } from "../../common/base/emitter";
import { messageOf } from "../../common/base/errors";
import { log } from "../../common/base/log";
import { Refusal } from "../../common/base/refusal";
import type { Warnings } from "../../common/base/warnings";
import { type Config, needsStandby } from "../../common/config/config";
import { withRemedy } from "../../common/pipeline/remedies";
import { isoTime } from "../../common/recording/file-names";
import { recordingFolder } from "../../common/recording/place";
import { START_WAIT_MS, type Stream } from "../streams/stream";
import type { Streams } from "../streams/streams";
import { FORMAT, type Manifest, present } from "./manifest";
import { type OpenFile, openFile, Thumbnails } from "./media";
import { type TakePicture, takePhoto } from "./photo";
import { Standby } from "./standby";
import { Store } from "./store";
import type { RecorderContext } from "./stream-recorder";
import { bytesPerSecond, Take } from "./take";

/** A recording starts only with room for this much, so that it does not end at once. */
const MIN_ROOM_S = 5;
const STOP_TIMEOUT_MS = 20_000;
const SHUTDOWN_TIMEOUT_MS = 4000;

export interface RecordingsContext extends RecorderContext {
  config(): Config;
  streams: Streams;
  warnings: Warnings;
  takePicture: TakePicture;
}

function refuseWithRemedy(error: unknown): never {
  const { reason, message } = Refusal.from(error);
  throw new Refusal(reason, withRemedy(message));
}

/** What is being recorded, and what has been. */
export class Recordings {
  readonly changed = new Emitter();
  readonly totals = { bytes: 0, lostFrames: 0, failures: 0 };
  private readonly takes = new Set<Take>();
  private readonly standby: Standby;
  private readonly thumbnails: Thumbnails;
  private readonly stores = new Map<string, Store>();
  /** The one that `mode = always` started. */
  private standing: Take | undefined;
  /** The causes of the warnings that tell of a failure. */
  private readonly failures = new Set<string>();
  private isClosed = false;

  constructor(private readonly context: RecordingsContext) {
    this.standby = new Standby(context.clock, () => this.startStanding());
    this.thumbnails = new Thumbnails(context.engine);
  }

  /** As last seen, if the disk has been looked at. */
  get freeBytes(): number | undefined {
    return this.store.space.freeBytes;
  }

  isRecording(stream: Stream): boolean {
    return this.takeOf(stream) !== undefined;
  }

  /** Call at the start and after a reload. A recording in progress keeps its folder and its streams. */
  followConfig(): void {
    const { streams, engine, warnings } = this.context;
    const config = this.context.config().recording;
    const { standing, defaultStreams } = this;
    if (standing && this.isOutdated(standing)) {
      // The next one takes hold of the footage at once, while this one finishes its files.
      standing.stop();
      this.standing = undefined;
    }
    for (const { recorders } of this.takes) {
      for (const recorder of recorders) if (!streams.all.includes(recorder.stream)) recorder.loseStream();
    }
    const isPossible = engine.name === "native" && !this.isClosed;
    warnings.set(
      "recording engine",
      needsStandby(config) && engine.name !== "native"
        ? "nothing is recorded: the gst-launch engine cannot; set [main] engine = native"
        : undefined,
    );
    if (isPossible) this.standby.follow(config, defaultStreams);
  }

  recover(): void {
    this.store
      .recoverLatest()
      .catch((error) => log.debug(`cannot look for interrupted recordings: ${messageOf(error)}`));
  }

  /** Without `mayDelete`, which is for a caller with no login, `when_full = delete_oldest` makes it no room. */
  async start(
    { name = "", streams: names, type = "video" }: NewRecording,
    { mayDelete }: { mayDelete: boolean },
  ): Promise<Recording> {
    const streams = names ? [...new Set(names)].map((each) => this.context.streams.get(each)) : this.defaultStreams;
    for (const stream of streams) stream.requireNativeEngine("recording");
    // One camera that is switched off does not keep the others from being recorded.
    if (streams.every(({ state }) => state === "disabled")) streams[0]?.requireEnabled();
    const manifest = this.manifestFor(name, type, streams);
    if (type === "photo")
      await takePhoto(manifest, streams, this.context.takePicture, this.store, mayDelete).catch(refuseWithRemedy);
    else await this.awaitFirstFiles(await this.startTake(manifest, streams, mayDelete));
    return present(manifest);
  }

  async stop(id: string): Promise<Recording> {
    const take = this.takeWith(id);
    take?.stop();
    const hasEnded =
      !take ||
      (await withTimeout(
        take.ended.then(() => true),
        STOP_TIMEOUT_MS,
        this.context.clock,
      ));
    if (!hasEnded)
      throw new Refusal("unavailable", "the recording has stopped, but its disk has not taken the last of it yet");
    return take ? present(take.manifest) : this.get(id);
  }

  async get(id: string): Promise<Recording> {
    return present(await this.storeOf(id).find(id));
  }

  async list(limit: number, before: string | undefined): Promise<RecordingPage> {
    const { store } = this;
    const page = await store.list(limit, before);
    const free_bytes = await store.freeBytes();
    const rate = bytesPerSecond(
      this.takes.size > 0 ? [...this.takes].flatMap(({ streams }) => streams) : this.defaultStreams,
    );
    const seconds_left = rate > 0 ? Math.max(0, Math.floor((free_bytes - store.config().min_free) / rate)) : null;
    return { ...page, free_bytes, seconds_left, in_progress: this.inProgress };
  }

  /** It asks the disk nothing. */
  get inProgress(): Recording[] {
    return [...this.takes].flatMap(({ manifest }) => (manifest.id ? present(manifest) : [])).reverse();
  }

  async remove(id: string): Promise<void> {
    const store = this.storeOf(id);
    const manifest = await store.find(id);
    if (manifest.state === "recording" || this.takeWith(id))
      throw new Refusal("conflict", "it is still being recorded; stop it first");
    await store.ask(() => store.library.remove(manifest));
    this.context.warnings.set(`recording ${id}`, undefined);
    log.info(`recording ${id} was deleted`);
  }

  openFile(id: string, name: string): Promise<OpenFile> {
    return openFile(this.storeOf(id), id, name);
  }

  thumbnail(id: string): Promise<Uint8Array<ArrayBuffer>> {
    return this.thumbnails.of(this.storeOf(id), id);
  }

  /** What a slow disk keeps from ending in time is recovered at the next start. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.standby.close();
    for (const take of this.takes) take.stop();
    await withTimeout(
      Promise.all(Array.from(this.takes, ({ ended }) => ended)),
      SHUTDOWN_TIMEOUT_MS,
      this.context.clock,
    );
  }

  private get store(): Store {
    const { config, clock } = this.context;
    const folder = recordingFolder(config());
    return this.stores.getOrInsertComputed(
      folder,
      () =>
        new Store(
          folder,
          deviceId(config().api.port),
          () => config().recording,
          clock,
          (id) => this.takeWith(id)?.manifest,
        ),
    );
  }

  private get defaultStreams(): Stream[] {
    const { config, streams } = this.context;
    return config().recording.streams?.map((name) => streams.get(name)) ?? streams.all;
  }

  private isOutdated({ store, manifest }: Take): boolean {
    const names = this.defaultStreams.map(({ name }) => name);
    const { mode } = this.context.config().recording;
    return mode !== "always" || store !== this.store || !Bun.deepEquals(manifest.streams, names);
  }

  /** One that has given this stream up, or is only finishing its files, does not count. */
  private takeOf(stream: Stream): Take | undefined {
    return this.takes
      .values()
      .find(({ recorders }) => recorders.some((recorder) => recorder.stream === stream && !recorder.isStopping));
  }

  private takeWith(id: string): Take | undefined {
    return this.takes.values().find(({ manifest }) => id !== "" && manifest.id === id);
  }

  private storeOf(id: string): Store {
    return this.takeWith(id)?.store ?? this.store;
  }

  private manifestFor(name: string, type: Manifest["type"], streams: Stream[]): Manifest {
    const started = isoTime(this.context.clock.wallTime());
    const facts = { id: "", name, type, state: "recording", error: null, started, duration: 0 } as const;
    return {
      format: FORMAT,
      ...facts,
      streams: streams.map(({ name }) => name),
      lost_frames: 0,
      writer: this.store.library.writer,
      files: [],
    };
  }

  private async startTake(manifest: Manifest, streams: Stream[], mayDelete: boolean): Promise<Take> {
    const { store } = this;
    if (this.isClosed) throw new Refusal("unavailable", "the daemon is stopping");
    for (const stream of streams) {
      const other = this.takeOf(stream);
      if (other)
        throw new Refusal(
          "conflict",
          `stream "${stream.name}" is being recorded already, in ${other.manifest.id || "a recording that is starting"}`,
        );
    }
    const take: Take = new Take(manifest, streams, store, mayDelete, this.context, {
      changed: () => this.showWarning(take),
      count: ({ bytes = 0, lostFrames = 0 }) => {
        this.totals.bytes += bytes;
        this.totals.lostFrames += lostFrames;
      },
    });
    this.takes.add(take);
    void take.ended.then(() => this.handleEnd(take));
    try {
      await store.ask(() => take.prepare(MIN_ROOM_S * bytesPerSecond(streams)));
    } catch (error) {
      this.takes.delete(take);
      take.fail(Refusal.from(error).message);
      refuseWithRemedy(error);
    }
    log.info(`recording ${manifest.id} of ${manifest.streams.join(", ")} has started, in ${store.folder}`);
    this.clearFailures();
    this.changed.emit();
    return take;
  }

  /** So that the reply says where the footage begins. One that fails before it has a file is refused, and leaves nothing. */
  private async awaitFirstFiles(take: Take): Promise<void> {
    const { manifest, recorders, store } = take;
    await withTimeout(Promise.all(recorders.map(({ begun }) => begun)), START_WAIT_MS, this.context.clock);
    if (manifest.files.length > 0 || !recorders.every(({ failure }) => failure)) return;
    await store.ask(() => take.ended.then(() => store.library.remove(manifest)));
    this.clearFailures();
    throw new Refusal("unavailable", manifest.error ?? "nothing could be recorded");
  }

  private async startStanding(): Promise<boolean> {
    const streams = this.defaultStreams;
    if (this.standing?.recorders.some(({ isStopping }) => !isStopping)) return true;
    try {
      this.standing = await this.startTake(this.manifestFor("", "video", streams), streams, true);
      // A reload may have come while the disk was being asked.
      if (this.isOutdated(this.standing)) this.followConfig();
      return true;
    } catch (error) {
      const { reason, message } = Refusal.from(error);
      if (reason !== "conflict") this.showFailure("recording", `nothing is being recorded: ${message}`);
      return false;
    }
  }

  private showWarning({ manifest, warning }: Take): void {
    if (manifest.id && manifest.state === "recording") this.context.warnings.set(`recording ${manifest.id}`, warning);
  }

  private handleEnd(take: Take): void {
    const { id, state, error, duration } = take.manifest;
    if (!this.takes.delete(take) || !id) return;
    this.context.warnings.set(`recording ${id}`, undefined);
    if (state === "failed") {
      this.totals.failures++;
      this.showFailure(`recording ${id}`, `recording ${id} has failed: ${error}`);
      this.standby.handleFailure();
    } else log.info(`recording ${id} is finished, ${duration} s long${error ? `: ${error}` : ""}`);
    this.changed.emit();
  }

  /** It stays in the status until a recording starts again. */
  private showFailure(cause: string, message: string): void {
    if (!this.failures.has(cause)) log.error(message);
    this.failures.add(cause);
    this.context.warnings.set(cause, message);
  }

  private clearFailures(): void {
    for (const cause of this.failures) this.context.warnings.set(cause, undefined);
    this.failures.clear();
  }
}
