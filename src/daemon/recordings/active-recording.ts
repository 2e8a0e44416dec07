import { plural } from "../../common/api/wording";
import { Alarm } from "../../common/base/clock";
import { log } from "../../common/base/log";
import { Refusal } from "../../common/base/refusal";
import type { FileProgress } from "../../common/channel/messages";
import type { Stream } from "../streams/stream";
import { fileNamed, type Manifest, type StoredFile, summarise } from "./manifest";
import type { Store } from "./store";
import { type FileOwner, type RecorderContext, StreamRecorder } from "./stream-recorder";

const WATCH_INTERVAL_MS = 1000;
/** The disk is full when it has no room for this much more, since it is looked at only now and then. */
const RESERVE_S = 2.5;
/** A command was given about this long before it is read. */
const REQUEST_DELAY_MS = 100;
const MAX_PROBLEMS = 5;

export interface TakeListener {
  /** Its state, or what is wrong with it, may have changed. */
  changed(): void;
  count(added: { bytes?: number; lostFrames?: number }): void;
}

export function bytesPerSecond(streams: Stream[]): number {
  return streams.reduce((sum, stream) => sum + stream.status().bitrate / 8, 0);
}

/** A video recording in progress: a recorder for each stream, the manifest, and a watch on the disk. */
export class Take implements FileOwner {
  readonly segmentMs: number;
  readonly recorders: StreamRecorder[];
  /** Resolves once its files are finished, and its manifest says how it ended. */
  readonly ended: Promise<void>;
  private readonly watch: Alarm;
  private readonly problems = new Set<string>();
  /** The streams whose pipelines have failed in its course. */
  private readonly gaps = new Set<string>();
  /** What has ended it, if not a command. */
  private failure: string | undefined;
  private isSaveDue = false;
  private isWatching = false;
  private isOver = false;
  private prepared: Promise<void> | undefined;

  /** It takes hold of the footage at once, before the disk is asked anything. */
  constructor(
    readonly manifest: Manifest,
    streams: Stream[],
    readonly store: Store,
    private readonly mayDelete: boolean,
    private readonly context: RecorderContext,
    private readonly listener: TakeListener,
  ) {
    const { segment, pre_roll } = store.config();
    const since = context.clock.wallTime() - 1000 * pre_roll - REQUEST_DELAY_MS;
    this.segmentMs = 1000 * segment;
    this.watch = new Alarm(context.clock);
    this.recorders = streams.map((stream) => new StreamRecorder(stream, since, this, context));
    this.ended = Promise.all(this.recorders.map(({ ended }) => ended)).then(() => this.conclude());
  }

  get streams(): Stream[] {
    return this.recorders.map(({ stream }) => stream);
  }

  /** What is wrong with it while it goes on. */
  get warning(): string | undefined {
    const troubles = this.recorders.flatMap(({ stream, trouble }) => (trouble ? `${stream.name} ${trouble}` : []));
    const all = [...troubles, ...this.lossText, ...(troubles.length > 0 ? [] : this.problems)];
    return all.length > 0 ? `recording ${this.manifest.id}: ${all.join("; ")}` : undefined;
  }

  /** Makes its folder, if the disk has room for `bytes`, and begins to write. */
  async prepare(bytes: number): Promise<void> {
    const prepared = this.store.prepare(this.manifest, bytes, this.mayDelete);
    this.prepared = prepared.catch(() => undefined);
    await prepared;
    if (this.isOver) return;
    for (const recorder of this.recorders) recorder.begin(this.store.library.pathOf(this.manifest.id));
    this.watchDisk();
  }

  stop(): void {
    const until = this.context.clock.wallTime();
    for (const recorder of this.recorders) recorder.stop(until);
  }

  fail(reason: string): void {
    this.failure ??= reason;
    for (const recorder of this.recorders) recorder.abort();
  }

  noteFile({ name, bytes, duration }: FileProgress, finished: boolean): void {
    const { files } = this.manifest;
    const known = files.findLast((file) => file.name === name);
    const file = known ?? (fileNamed(name) as StoredFile);
    if (!known) files.push(file);
    this.listener.count({ bytes: Math.max(0, bytes - file.bytes) });
    Object.assign(file, { bytes, duration, finished });
    if (!known || finished) this.saveSoon();
  }

  noteLoss(frames: number): void {
    if (this.manifest.lost_frames === 0) log.error(`recording ${this.manifest.id} is losing frames`);
    this.manifest.lost_frames += frames;
    this.listener.count({ lostFrames: frames });
    this.saveSoon();
  }

  noteProblem(problem: string): void {
    if (this.problems.has(problem) || this.problems.size >= MAX_PROBLEMS) return;
    log.warning(`recording ${this.manifest.id}: ${problem}`);
    this.problems.add(problem);
    this.saveSoon();
  }

  noteGap(stream: string): void {
    if (this.gaps.has(stream)) return;
    this.gaps.add(stream);
    if (this.hasFileOf(stream)) this.saveSoon();
  }

  async recover(names: string[], failure: string): Promise<void> {
    const { manifest, store } = this;
    // The next recorder need not wait for the verdict, since a full or failed disk ends that one too.
    await store.test(manifest.id, this.mayDelete).then(
      () => this.noteProblem(failure),
      (error) => this.fail(Refusal.from(error).message),
    );
    for (const file of manifest.files.filter(({ name }) => names.includes(name)))
      await store.library.recoverFile(manifest, file);
    this.saveSoon();
  }

  private get lossText(): string[] {
    const { lost_frames } = this.manifest;
    return lost_frames > 0 ? [`${plural(lost_frames, "frame")} could not be written in time`] : [];
  }

  private hasFileOf(name: string): boolean {
    return this.manifest.files.some(({ stream }) => stream === name);
  }

  private describeProblems(): void {
    const causes = this.failure ? [this.failure] : [...this.problems];
    const gaps = [...this.gaps]
      .filter((stream) => this.hasFileOf(stream))
      .map((stream) => `${stream}: footage is missing where its pipeline failed`);
    this.manifest.error = [...causes, ...gaps, ...this.lossText].join("; ") || null;
  }

  /** One write at a time waits for the disk. A disk that fails it fails the recorders too. */
  private saveSoon(): void {
    this.describeProblems();
    this.listener.changed();
    if (this.isSaveDue || this.isOver) return;
    this.isSaveDue = true;
    void this.store.library.afterWrites(this.manifest.id).then(() => {
      this.isSaveDue = false;
      if (!this.isOver) this.store.library.save(this.manifest).catch(() => undefined);
    });
  }

  private watchDisk(): void {
    this.watch.set(WATCH_INTERVAL_MS, () => this.watchDisk());
    this.listener.changed();
    if (this.isWatching) return;
    this.isWatching = true;
    this.store
      .requireRoom(this.manifest.id, RESERVE_S * bytesPerSecond(this.streams), this.mayDelete)
      .catch((error) => {
        this.failure ??= Refusal.from(error).message;
        this.stop();
      })
      .finally(() => {
        this.isWatching = false;
      });
  }

  private async conclude(): Promise<void> {
    const { manifest, store } = this;
    this.isOver = true;
    this.watch.clear();
    await this.prepared;
    const hasFailed = this.recorders.some(({ failure }) => failure);
    for (const { name } of this.streams) {
      if (!hasFailed && !this.hasFileOf(name)) this.problems.add(`${name} gave no video`);
    }
    this.describeProblems();
    manifest.state = this.failure || hasFailed || manifest.files.length === 0 ? "failed" : "finished";
    if (manifest.id) await store.library.saveLast(summarise(manifest));
  }
}
