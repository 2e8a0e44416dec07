import type { Stream } from "../../core/streams/stream";
import { Alarm } from "../../platform/base/clock";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Bus } from "../data/public";
import { type DataHost, DataRecorder } from "./data-recorder";
import type { FileProgress, FileSettings } from "./messages";
import type { EarlierFootage } from "./pre-roll";
import type { FileOwner } from "./recorder";
import { isoTime, readFileName } from "./storage/file-names";
import { allFiles, type BootClock, followDate, type Manifest } from "./storage/manifest";
import { ManifestWriter } from "./storage/manifest-writer";
import type { Request } from "./storage/space";
import type { Store } from "./storage/store";
import { type RecorderContext, StreamRecorder } from "./stream-recorder";

const WATCH_INTERVAL_MS = 1000;
/** A command was given about this long before it is read. */
const REQUEST_DELAY_MS = 100;
/** The loop goes on in a new recording at the first of these, so that no manifest grows with its age. */
const ROLL_OVER = { ms: 3_600_000, segments: 60, files: 1000 };

export interface ActiveHost {
  clock(): BootClock;
  /** What it asks of the disk, together with all that is recorded beside it. */
  requestOf(active: ActiveRecording): Request;
  earlierFootageOf(stream: Stream, reader: object): EarlierFootage | undefined;
  /** The loop's next. */
  manifestAfter(active: ActiveRecording): Manifest;
  /** Its state, or what is wrong with it, may have changed. */
  changed(active: ActiveRecording): void;
  count(added: { bytes?: number; lostFrames?: number; lostMessages?: number }): void;
  bus(): Bus | undefined;
}

/** A take in progress, or the running loop: a recorder for each stream, the manifest, and a watch on the disk. */
export class ActiveRecording implements FileOwner {
  readonly segmentMs: number;
  readonly recorders: StreamRecorder[];
  /** Resolves once its files are finished, and its manifest says how it ended. */
  readonly ended: Promise<void>;
  private writer: ManifestWriter;
  /** The loop's previous recordings, until each stream has come to a key frame. */
  private readonly closing = new Set<ManifestWriter>();
  private readonly data = new Map<ManifestWriter, DataRecorder>();
  private readonly watch: Alarm;
  private rollsOverAt = Infinity;
  /** What has ended it, if not a command. */
  private failure: string | undefined;
  private isOver = false;
  /** What it is doing on the disk, besides writing. */
  private chore: Promise<unknown> | undefined;

  /** It takes hold of the footage at once, before the disk is asked anything. */
  constructor(
    manifest: Manifest,
    streams: Stream[],
    readonly store: Store,
    readonly by: Request["by"],
    private readonly context: RecorderContext,
    private readonly host: ActiveHost,
  ) {
    const { segment, pre_roll } = store.config();
    const start = { since: context.clock.bootTime() - 1000 * pre_roll - REQUEST_DELAY_MS, skipsDropouts: true };
    const nextNumberOf = (name: string): number =>
      1 + (readFileName(manifest.files.findLast(({ stream }) => stream === name)?.name ?? "")?.number ?? 0);
    this.segmentMs = 1000 * segment;
    this.writer = new ManifestWriter(manifest, store.library);
    this.watch = new Alarm(context.clock);
    this.recorders = streams.map(
      (stream) => new StreamRecorder(stream, start, nextNumberOf(stream.name), this, context),
    );
    this.recordData(start.since);
    this.ended = Promise.all(this.recorders.map(({ ended }) => ended)).then(() => this.conclude());
  }

  /** The one that new footage goes to. */
  get manifest(): Manifest {
    return this.writer.manifest;
  }

  /** The oldest first. */
  get manifests(): Manifest[] {
    return this.writers.map(({ manifest }) => manifest);
  }

  get streams(): Stream[] {
    return this.recorders.map(({ stream }) => stream);
  }

  get isStopping(): boolean {
    return this.recorders.every(({ isStopping }) => isStopping);
  }

  /** What is wrong with it while it goes on. */
  get warning(): string | undefined {
    const { lossText, problemTexts } = this.writer;
    const troubles = this.recorders.flatMap(({ stream, trouble }) => (trouble ? `${stream.name} ${trouble}` : []));
    const all = [...troubles, ...lossText, ...(troubles.length > 0 ? [] : problemTexts)];
    return all.length > 0 ? `recording ${this.manifest.id}: ${all.join("; ")}` : undefined;
  }

  /** Makes its folder, if the disk has room, and begins to write. */
  async prepare(request: Request): Promise<void> {
    await this.doChore(() => this.store.prepare(this.manifest, request));
    this.begin();
  }

  /** For one whose folder is there. */
  begin(): void {
    if (this.isOver) return;
    for (const recorder of this.recorders)
      recorder.begin(this.fileSettings, () => this.host.earlierFootageOf(recorder.stream, recorder));
    this.data.get(this.writer)?.begin();
    this.planRollOver();
    this.look();
  }

  stop(): void {
    const until = this.context.clock.bootTime();
    // A crash from here on must not bring it back.
    if (this.manifest.resume && delete this.manifest.resume) this.writer.saveSoon();
    for (const recorder of this.recorders) recorder.stop(until);
  }

  /** As `stop`, for an operator's command. */
  obeyStop(): void {
    if (!this.isStopping && this.by !== "loop") this.manifest.stop_command = isoTime(this.context.clock.wallTime());
    this.stop();
  }

  fail(reason: string): void {
    this.failure ??= reason;
    for (const recorder of this.recorders) recorder.abort();
  }

  followDate(): void {
    for (const writer of this.writers) if (followDate(writer.manifest, this.host.clock())) writer.saveSoon();
  }

  noteFile(file: FileProgress, isFinished: boolean): void {
    this.data.get(this.writerOf(file))?.reachBack(file.startedAt);
    this.host.count({ bytes: this.writerOf(file).noteFile(file, isFinished) });
  }

  noteLoss(frames: number): void {
    this.writer.noteLoss(frames);
    this.host.count({ lostFrames: frames });
    this.host.changed(this);
  }

  noteProblem(problem: string): void {
    this.writer.noteProblem(problem);
    this.host.changed(this);
  }

  noteGap(stream: string): void {
    this.writer.noteGap(stream);
    this.host.changed(this);
  }

  testDisk(): Promise<void> {
    return this.store.test(this.manifest.id);
  }

  async recover(files: FileProgress[], failure: string): Promise<void> {
    const request = { ...this.host.requestOf(this), reserve: { bytes: 0, inodes: 0 } };
    // The next recorder need not wait for the verdict, since a full or failed disk ends that one too.
    await this.store.space
      .require(this.writer.folder, request)
      .then(() => this.testDisk())
      .then(
        () => this.noteProblem(failure),
        (error) => this.fail(Refusal.from(error).message),
      );
    for (const file of files) await this.writerOf(file).recover(file.name);
  }

  private get writers(): ManifestWriter[] {
    return [...this.closing, this.writer];
  }

  private get fileSettings(): FileSettings {
    const maxFileBytes = this.by === "loop" ? this.store.space.maxLoopFileBytes(this.recorders.length) : undefined;
    return { folder: this.writer.folder, maxFileBytes, dateOffset: this.manifest.clock?.booted_at ?? 0 };
  }

  private writerOf({ folder }: FileProgress): ManifestWriter {
    return this.writers.find((writer) => writer.folder === folder) ?? this.writer;
  }

  /** Each of the loop's recordings has the data of all its own frames, so two overlap for as long as their video does. */
  private recordData(since: number): void {
    const { writer, host, context } = this;
    const bus = host.bus();
    const limits: DataHost["limits"] = () => ({ ms: this.segmentMs, bytes: this.fileSettings.maxFileBytes });
    if (bus) this.data.set(writer, new DataRecorder(bus, writer, since, { limits, count: host.count }, context.clock));
  }

  private planRollOver(): void {
    const { segmentMs } = this;
    const lengthMs = Math.max(segmentMs, Math.min(ROLL_OVER.ms, ROLL_OVER.segments * segmentMs));
    this.rollsOverAt = this.context.clock.bootTime() + lengthMs;
  }

  private get isRollOverDue(): boolean {
    const { length } = this.manifest.files;
    const isLong =
      allFiles(this.manifest).length >= ROLL_OVER.files ||
      (length > 0 && this.context.clock.bootTime() >= this.rollsOverAt);
    return this.by === "loop" && isLong && !this.isStopping;
  }

  private doChore(work: () => Promise<void>): Promise<void> {
    const done = work().finally(() => {
      this.chore = undefined;
    });
    this.chore = done.catch(() => undefined);
    return done;
  }

  private look(): void {
    this.watch.set(WATCH_INTERVAL_MS, () => this.look());
    this.redirect();
    for (const recorder of this.recorders) recorder.check();
    this.host.changed(this);
    if (this.chore) return;
    this.doChore(() => this.tendDisk()).catch((error) => {
      this.failure ??= Refusal.from(error).message;
      this.stop();
    });
  }

  private redirect(): void {
    const { fileSettings } = this;
    for (const recorder of this.recorders) recorder.redirect(fileSettings);
  }

  private async tendDisk(): Promise<void> {
    const { store, host } = this;
    await store.space.require(this.writer.folder, host.requestOf(this));
    for (const writer of this.closing) {
      if (!this.recorders.some((recorder) => recorder.mayWriteIn(writer.folder))) await this.closePrevious(writer);
    }
    if (!this.isRollOverDue) return;
    const manifest = host.manifestAfter(this);
    await store.prepare(manifest, host.requestOf(this));
    this.closing.add(this.writer);
    this.writer = new ManifestWriter(manifest, store.library);
    this.recordData(this.context.clock.bootTime());
    this.data.get(this.writer)?.begin();
    log.info(`the loop goes on in recording ${manifest.id}`);
    this.followDate();
    this.planRollOver();
    this.redirect();
  }

  private get lacksStream(): boolean {
    return this.recorders.some(({ failure }) => failure);
  }

  private async closePrevious(writer: ManifestWriter): Promise<void> {
    await this.data.get(writer)?.close();
    this.data.delete(writer);
    await writer.close(undefined, this.lacksStream);
    this.closing.delete(writer);
  }

  private async conclude(): Promise<void> {
    this.isOver = true;
    this.watch.clear();
    await this.chore;
    for (const writer of this.closing) await this.closePrevious(writer);
    await this.data.get(this.writer)?.close();
    await this.writer.close(this.failure, this.lacksStream);
  }
}
