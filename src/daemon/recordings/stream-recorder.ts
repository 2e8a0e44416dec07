import { encodingName } from "../../common/api/wording";
import { Alarm, type Clock } from "../../common/base/clock";
import { Refusal } from "../../common/base/refusal";
import type { FeedReport, FileProgress, RecorderReport } from "../../common/channel/messages";
import { readFileName } from "../../common/recording/file-names";
import { planSeries } from "../../common/recording/plan";
import { decodesAlike, type TrackFormat } from "../../common/rtp/caps";
import type { Deliveries } from "../delivery/delivery";
import type { FeedConsumer } from "../delivery/feed";
import type { Engine, Recorder } from "../engine/engine";
import type { Stream } from "../streams/stream";

/** The waits before a recorder that has failed is replaced. After the last, this stream is given up. */
const BACK_OFF_MS = [0, 0, 250, 1000, 4000];
/** After working this long, the next failure counts as a first one. */
const HEALTHY_AFTER_MS = 3000;
/** A recorder that says nothing for this long, or falls this much further behind, has trouble with its disk. */
const MAX_DELAY_MS = 3000;
/** A recorder that dies has written all but this much. */
const UNWRITTEN_MS = 1000;

export interface RecorderContext {
  deliveries: Deliveries;
  engine: Engine;
  clock: Clock;
}

/** The recording that a stream's files belong to. */
export interface FileOwner {
  readonly segmentMs: number;
  noteFile(file: FileProgress, isFinished: boolean): void;
  noteLoss(frames: number): void;
  /** Something that the finished recording should tell of. */
  noteProblem(problem: string): void;
  /** The stream's pipeline has failed. That is a warning while it lasts, and stays in the recording's error. */
  noteGap(stream: string): void;
  /** A recorder has failed, and left these files. Resolves once they are mended and the disk has been tested. */
  recover(names: string[], failure: string): Promise<void>;
}

/** One feed and the child that muxes it. It ends with the stream's worker. */
interface Run {
  feed: FeedConsumer;
  /** Known once this worker plays. */
  formats?: TrackFormat[];
  recorder?: Recorder;
  openFiles: Set<string>;
  lost: { feed: number; pulse: number };
  lag: { least: number; latest: number };
  heardAt?: number;
  /** The feed has sent all that it will. */
  isFed?: boolean;
}

/** Records one stream, through restarts of its worker and of the recorder. Each of those starts a new file. */
export class StreamRecorder {
  /** Why it has given up. */
  failure: string | undefined;
  /** It takes no new footage, though it may still be writing. */
  isStopping = false;
  private readonly ending = Promise.withResolvers<void>();
  /** Resolves once it has stopped or given up, and its files are finished. */
  readonly ended = this.ending.promise;
  private readonly beginning = Promise.withResolvers<void>();
  /** Resolves once it has a file, or has ended. */
  readonly begun = this.beginning.promise;
  private run: Run | undefined;
  /** Those whose recorders have not gone yet. */
  private readonly writing = new Set<Run>();
  private readonly retry: Alarm;
  private readonly cleanUps: (() => void)[];
  private folder: string | undefined;
  private failures = 0;
  private nextNumber = 1;

  /** It takes hold of the footage from `since` at once, and writes from `begin` on. */
  constructor(
    readonly stream: Stream,
    since: number,
    private readonly owner: FileOwner,
    private readonly context: RecorderContext,
  ) {
    this.retry = new Alarm(context.clock);
    this.open(since);
    this.cleanUps = [
      stream.workerStarted.on(() => this.reopen(0, false)),
      stream.reported.on(({ type }) => (type === "playing" ? this.followFormats() : undefined)),
      stream.workerEnded.on(() => this.loseWorker()),
      stream.changed.on(() => this.followState()),
      stream.keepRunning(),
    ];
  }

  /** What is wrong with it now. */
  get trouble(): string | undefined {
    const now = this.context.clock.now();
    const runs = [...this.writing];
    if (this.failure) return `is not recorded: ${this.failure}`;
    if (runs.some(({ heardAt = now }) => now - heardAt > MAX_DELAY_MS))
      return "is not being written: the disk does not answer";
    if (runs.some(({ lag }) => lag.latest - lag.least > MAX_DELAY_MS))
      return "is written too slowly: the disk cannot keep up";
    if (this.isStopping) return undefined;
    const { state } = this.stream;
    return state === "retrying" || state === "disabled" ? `gives no video, since it is ${state}` : undefined;
  }

  begin(folder: string): void {
    this.folder = folder;
    this.startRecorder();
  }

  /** Ends with the last frame that was captured by `until`. */
  stop(until: number): void {
    if (this.isStopping) return;
    this.isStopping = true;
    this.retry.clear();
    if (this.run?.formats && this.folder) this.run.feed.finish(until);
    else this.endRun();
  }

  /** Ends without what the worker still holds. */
  abort(): void {
    this.isStopping = true;
    this.retry.clear();
    this.endRun();
  }

  /** A reload has removed its stream. */
  loseStream(): void {
    if (!this.isStopping) this.noteProblem("a reload removed it");
    this.abort();
  }

  private open(since: number, isPlaying = this.stream.state === "playing"): void {
    const run: Run = {
      feed: this.context.deliveries.of(this.stream).feed(since, (report) => this.handleFeed(run, report)),
      formats: isPlaying ? this.stream.formats : undefined,
      openFiles: new Set(),
      lost: { feed: 0, pulse: 0 },
      lag: { least: Infinity, latest: 0 },
    };
    this.run = run;
    this.startRecorder();
  }

  private reopen(since: number, isPlaying?: boolean): void {
    this.retry.clear();
    this.loseWorker();
    if (!this.isStopping) this.open(since, isPlaying);
  }

  private loseWorker(): void {
    const waited = this.run?.recorder ? this.run.lag.latest : 0;
    if (waited > UNWRITTEN_MS)
      this.noteProblem(`up to ${Math.ceil(waited / 1000)} s that waited for the disk ended with its pipeline`);
    if (this.isStopping && this.run && !this.run.isFed) this.owner.noteGap(this.stream.name);
    this.endRun();
  }

  private followState(): void {
    const { name, state } = this.stream;
    if (state === "retrying" && !this.isStopping) this.owner.noteGap(name);
  }

  private followFormats(): void {
    const { run } = this;
    const { formats } = this.stream;
    if (!run || !formats) return;
    if (run.formats && !decodesAlike(run.formats, formats)) this.reopen(this.context.clock.wallTime());
    else run.formats ??= formats;
    this.startRecorder();
  }

  private startRecorder(): void {
    const { run, folder, stream } = this;
    if (!run?.formats || run.recorder || !folder) return;
    const { series, leftOut } = planSeries(run.formats);
    const problem = `its ${leftOut.map(encodingName).join(" and ")} cannot be recorded`;
    try {
      if (series.length === 0) throw new Refusal("unsupported", problem);
      if (leftOut.length > 0) this.noteProblem(problem);
      const caps = run.formats.map(({ caps }) => caps);
      const task = { folder, stream: stream.name, firstNumber: this.nextNumber, caps, reordered: stream.reordered };
      run.recorder = this.context.engine.record({ ...task, segmentMs: this.owner.segmentMs }, (report) =>
        this.handleRecorder(run, report),
      );
    } catch (error) {
      this.giveUp(Refusal.from(error).message);
      return;
    }
    const startedAt = this.context.clock.now();
    this.writing.add(run);
    void run.recorder.exited.then((failure) => this.handleExit(run, failure, startedAt));
  }

  private handleFeed(run: Run, { lostFrames, lagMs, isOver }: FeedReport): void {
    this.countLoss(run, "feed", lostFrames);
    run.lag = { least: Math.min(run.lag.least, lagMs), latest: lagMs };
    run.isFed = isOver;
    // Unless it was asked to end, its recorder has died, or now ends with no files. Either way its exit comes next.
    if (isOver) run.recorder?.stop();
  }

  private handleRecorder(run: Run, report: RecorderReport): void {
    run.heardAt = this.context.clock.now();
    if (report.type === "listening") {
      if (run === this.run) run.feed.attach(report.path);
    } else if (report.type === "pulse") {
      for (const file of report.files) this.owner.noteFile(file, false);
      this.countLoss(run, "pulse", report.lostFrames);
      if (report.wantsKeyFrame) this.stream.send({ type: "keyframe" });
    } else {
      const { file, isFinished } = report;
      if (isFinished) run.openFiles.delete(file.name);
      else run.openFiles.add(file.name);
      this.nextNumber = Math.max(this.nextNumber, (readFileName(file.name)?.number ?? 0) + 1);
      this.owner.noteFile(file, isFinished);
      this.beginning.resolve();
    }
  }

  private async handleExit(run: Run, failure: string | undefined, startedAt: number): Promise<void> {
    const { clock } = this.context;
    const wasCurrent = run === this.run;
    run.heardAt = undefined;
    if (wasCurrent) this.endRun();
    if (wasCurrent && !this.isStopping) {
      if (clock.now() - startedAt > HEALTHY_AFTER_MS) this.failures = 0;
      const wait = BACK_OFF_MS[this.failures++];
      const since = clock.wallTime() - UNWRITTEN_MS;
      if (wait === undefined) this.giveUp(failure ?? "its recorder gets no packets");
      else this.retry.set(wait, () => this.reopen(since));
    }
    if (failure) await this.owner.recover([...run.openFiles], `${this.stream.name}: ${failure}`);
    this.writing.delete(run);
    this.endIfDone();
  }

  private countLoss(run: Run, where: keyof Run["lost"], total: number): void {
    if (total > run.lost[where]) this.owner.noteLoss(total - run.lost[where]);
    run.lost[where] = total;
  }

  private noteProblem(problem: string): void {
    this.owner.noteProblem(`${this.stream.name}: ${problem}`);
  }

  private giveUp(failure: string): void {
    this.failure = failure;
    this.noteProblem(failure);
    this.abort();
  }

  private endRun(): void {
    this.run?.feed.close();
    this.run?.recorder?.stop();
    this.run = undefined;
    this.endIfDone();
  }

  private endIfDone(): void {
    if (!this.isStopping || this.run || this.writing.size > 0) return;
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
    this.beginning.resolve();
    this.ending.resolve();
  }
}
