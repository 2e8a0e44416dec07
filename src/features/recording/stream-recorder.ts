import { encodingName } from "../../api/wording";
import type { Deliveries } from "../../core/delivery/delivery";
import type { FeedConsumer } from "../../core/delivery/feed";
import type { Stream } from "../../core/streams/stream";
import { decodesAlike, type TrackFormat } from "../../media/rtp/caps";
import { Backoff } from "../../platform/base/backoff";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { SharedChild } from "../../platform/process/shared-child";
import type { FeedReport, FeedStart } from "../../worker/protocol/messages";
import type { Data } from "../data/public";
import type { FileProgress, FileSettings, RecorderInput, RecorderMessages } from "./messages";
import { planSeries } from "./plan";
import type { EarlierFootage } from "./pre-roll";
import { type FileOwner, Recorder } from "./recorder";
import { readFileName } from "./storage/file-names";

/** The waits before a recorder that has failed is replaced. */
const BACK_OFF_MS = [0, 0, 250, 1000, 4000];
/** From this many failures in a row, the stream counts as not recorded, and the footage that they met is passed over. */
const PERSISTENT_FAILURES = 3;
/** A recorder that has got this much further than the last failure is healthy. */
const HEALTHY_AFTER_MS = 3000;
/** A recorder that falls this much further behind is too slow. */
const MAX_LAG_MS = 3000;
/** A recorder that dies has written all but this much of what it has reported. */
const UNWRITTEN_MS = 1000;

export interface RecorderContext {
  data: Data | undefined;
  deliveries: Deliveries;
  child: SharedChild<RecorderMessages>;
  clock: Clock;
}

/** One feed and the recorder that writes it. It ends with the stream's worker. */
interface Run {
  feed: FeedConsumer;
  /** Known once this worker plays. */
  formats?: TrackFormat[];
  recorder?: Recorder;
  /** The capture time up to which the footage is on the disk. */
  written: number;
  lostFrames: number;
  lag: { least: number; latest: number };
  /** The feed has sent all that it will. */
  isFed?: boolean;
}

/** Records one stream, through restarts of its worker and of the recorder. Each of those starts a new file. */
export class StreamRecorder {
  /** Why it records nothing, while it keeps trying. */
  failure: string | undefined;
  /** It takes no new footage, though it may still be writing. */
  isStopping = false;
  private readonly ending = Promise.withResolvers<void>();
  /** Resolves once it has stopped, and its files are finished. */
  readonly ended = this.ending.promise;
  private readonly beginning = Promise.withResolvers<void>();
  /** Resolves once it has a file, has a `failure`, or has ended. */
  readonly begun = this.beginning.promise;
  private run: Run | undefined;
  /** Those that have not gone yet. */
  private readonly recorders = new Set<Recorder>();
  /** The writing of what earlier workers captured of the pre-roll, whose files come first. */
  private replay: Promise<void> | undefined;
  /** Set from `begin` until a worker's own feed has made a file. */
  private earlierFootage: (() => EarlierFootage | undefined) | undefined;
  private readonly retry: Alarm;
  private readonly backoff = new Backoff(BACK_OFF_MS);
  private readonly cleanUps: (() => void)[];
  private settings: FileSettings | undefined;
  private failures = { count: 0, at: -Infinity };
  private until: number | undefined;

  /** It takes hold of the footage from `start` at once, and writes from `begin` on. */
  constructor(
    readonly stream: Stream,
    start: FeedStart,
    private nextNumber: number,
    private readonly owner: FileOwner,
    private readonly context: RecorderContext,
  ) {
    this.retry = new Alarm(context.clock);
    this.open(start);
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
    if (this.failure) return `is not recorded: ${this.failure}`;
    const silence = this.recorders.values().find(({ watch }) => watch.trouble)?.watch.trouble;
    if (silence) return `is not being written: ${silence}`;
    const { least = 0, latest = 0 } = this.run?.recorder ? this.run.lag : {};
    if (latest - least > MAX_LAG_MS) return "is written too slowly, and falls behind";
    if (this.isStopping) return undefined;
    const { state } = this.stream;
    return state === "retrying" || state === "disabled" ? `gives no video, since it is ${state}` : undefined;
  }

  begin(settings: FileSettings, earlierFootage: () => EarlierFootage | undefined): void {
    const hasEnded = this.cleanUps.length === 0;
    if (hasEnded) return;
    this.settings = settings;
    this.earlierFootage = earlierFootage;
    this.queueEarlier();
    this.startRecorder();
  }

  redirect(settings: FileSettings): void {
    if (Bun.deepEquals(settings, this.settings)) return;
    this.settings = settings;
    this.run?.recorder?.output.send({ type: "settings", settings });
  }

  mayWriteIn(folder: string): boolean {
    return this.recorders.values().some((recorder) => recorder.mayWriteIn(folder));
  }

  /** Call about once a second. */
  check(): void {
    for (const { watch } of this.recorders) void watch.check();
  }

  /** Ends with the last frame that was captured by `until`. */
  stop(until: number): void {
    if (this.isStopping) return;
    this.isStopping = true;
    this.until = until;
    if (this.run?.formats && this.settings && !this.failure) this.run.feed.finish(until);
    else this.abort();
  }

  /** Ends without what the worker still holds. */
  abort(): void {
    this.isStopping = true;
    this.endRun();
  }

  /** A reload has removed its stream. */
  loseStream(): void {
    const wasRecording = !this.isStopping;
    this.abort();
    if (wasRecording) this.noteProblem("a reload removed it");
  }

  /** The new feed is opened before the old one is closed, which holds what it starts with. */
  private open(start: FeedStart, isPlaying = this.stream.state === "playing"): void {
    const previous = this.run;
    const run: Run = {
      feed: this.context.deliveries.of(this.stream).feed(start, (report) => this.handleFeed(run, report)),
      formats: isPlaying ? this.stream.formats : undefined,
      written: start.since,
      lostFrames: 0,
      lag: { least: Infinity, latest: 0 },
    };
    this.run = run;
    previous?.feed.close();
    if (this.until !== undefined) run.feed.finish(this.until);
  }

  private reopen(since: number, isPlaying?: boolean): void {
    this.loseWorker();
    if (this.isStopping) return;
    this.open({ since }, isPlaying);
    this.startRecorder();
  }

  private loseWorker(): void {
    const waited = this.run?.recorder ? this.run.lag.latest : 0;
    if (waited > UNWRITTEN_MS)
      this.noteProblem(`up to ${Math.ceil(waited / 1000)} s that waited to be written ended with its pipeline`);
    if (this.isStopping && this.run && !this.run.isFed) this.owner.noteGap(this.stream.name);
    if (this.run) this.queueEarlier(this.run.recorder?.settled);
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
    if (run.formats && !decodesAlike(run.formats, formats)) this.reopen(this.context.clock.bootTime());
    else run.formats ??= formats;
    this.startRecorder();
  }

  /** A worker that ends before it has fed a file leaves its pre-roll too. That is known once its recorder has gone. */
  private queueEarlier(recorderGone?: Promise<void>): void {
    const footage = this.earlierFootage?.();
    if (!footage?.inputs.length) {
      footage?.[Symbol.dispose]();
      return;
    }
    const replay = Promise.all([this.replay, recorderGone]).then(async () => {
      await this.writeEarlier(footage);
      if (this.replay !== replay) return;
      this.replay = undefined;
      this.startRecorder();
      this.endIfDone();
    });
    this.replay = replay;
  }

  private async writeEarlier(footage: EarlierFootage): Promise<void> {
    using earlier = footage;
    if (!this.earlierFootage) return;
    if (earlier.endsInFailure) this.owner.noteGap(this.stream.name);
    try {
      for (let tries = 1; tries < PERSISTENT_FAILURES; tries++) {
        const recorder = this.openRecorder(earlier.inputs);
        await this.awaitEnd(recorder);
        if ((await recorder.output.ended) === undefined) return;
      }
    } catch (error) {
      this.noteProblem(Refusal.from(error).message);
    }
  }

  private startRecorder(): void {
    const { run, stream } = this;
    if (!run?.formats || run.recorder || !this.settings || this.replay || this.retry.isSet) return;
    const { series, leftOut } = planSeries(run.formats, !!this.context.data?.isOn);
    const problem = `its ${leftOut.map(encodingName).join(" and ")} cannot be recorded`;
    if (leftOut.length > 0) this.noteProblem(problem);
    if (series.length === 0) {
      // Only another pipeline can change that, and its worker opens a new run.
      this.fail(problem);
      this.endRun();
      return;
    }
    try {
      const recorder = this.openRecorder(
        [{ caps: run.formats.map(({ caps }) => caps), reordered: stream.reordered }],
        run,
      );
      run.recorder = recorder;
      void recorder.output.ended.then((failure) => this.replaceRecorder(run, failure));
      void this.awaitEnd(recorder);
    } catch (error) {
      const { message } = Refusal.from(error);
      this.noteProblem(message);
      // Not from within this call, which a failure that repeats at once would make endless.
      this.retry.set(0, () => this.replaceRecorder(run, message));
    }
  }

  private openRecorder(inputs: RecorderInput[], run?: Run): Recorder {
    const { stream, owner, nextNumber: firstNumber } = this;
    const settings = this.settings as FileSettings;
    const task = { stream: stream.name, firstNumber, segmentMs: owner.segmentMs, inputs, settings };
    const recorder = new Recorder(task, owner, this.context, {
      listening: (pipe) => (run && run === this.run ? run.feed.attach(pipe) : undefined),
      progressed: (files) => (run && run === this.run ? this.noteProgress(run, files) : undefined),
      leftOut: (problem) => this.noteProblem(problem),
      wantsKeyFrame: () => stream.send({ type: "keyframe" }),
      madeFile: (name) => {
        this.nextNumber = Math.max(this.nextNumber, (readFileName(name)?.number ?? 0) + 1);
        if (run) this.earlierFootage = undefined;
        this.beginning.resolve();
      },
    });
    this.recorders.add(recorder);
    return recorder;
  }

  private async awaitEnd(recorder: Recorder): Promise<void> {
    await recorder.settled;
    this.recorders.delete(recorder);
    this.endIfDone();
  }

  private noteProgress(run: Run, files: FileProgress[]): void {
    const ends = files.flatMap(({ startedAt, duration, bytes }) => (bytes > 0 ? startedAt + 1000 * duration : []));
    if (ends.length === 0) return;
    run.written = Math.max(run.written, Math.min(...ends) - UNWRITTEN_MS);
    run.feed.confirmWritten(run.written);
    if (this.failures.count > 0 && run.written < this.failures.at + HEALTHY_AFTER_MS) return;
    this.failures.count = 0;
    this.backoff.reset();
    this.failure = undefined;
  }

  private handleFeed(run: Run, { lostFrames, lagMs, isOver, failure }: FeedReport): void {
    if (lostFrames > run.lostFrames) this.owner.noteLoss(lostFrames - run.lostFrames);
    run.lostFrames = lostFrames;
    run.lag = { least: Math.min(run.lag.least, lagMs), latest: lagMs };
    run.isFed = isOver;
    if (failure) run.recorder?.output.close(failure);
    if (isOver) run.recorder?.output.send({ type: "finish" });
  }

  /** The next recorder goes on from where this one had got to. */
  private replaceRecorder(run: Run, failure: string | undefined): void {
    if (run !== this.run) return;
    const count = this.failures.count + 1;
    const isPersistent = count >= PERSISTENT_FAILURES;
    // One that ends with no failure was told to, or its worker is about to end.
    if (failure === undefined || (this.isStopping && isPersistent)) {
      this.endRun();
      return;
    }
    const since = isPersistent ? this.context.clock.bootTime() - UNWRITTEN_MS : run.written;
    this.failures = { count, at: since };
    if (isPersistent) this.fail(failure);
    this.open({ since });
    this.retry.set(this.backoff.next(), () => this.startRecorder());
  }

  private noteProblem(problem: string): void {
    this.owner.noteProblem(`${this.stream.name}: ${problem}`);
  }

  private fail(failure: string): void {
    this.failure = failure;
    this.beginning.resolve();
  }

  private endRun(): void {
    this.retry.clear();
    this.run?.feed.close();
    this.run?.recorder?.output.send({ type: "finish" });
    this.run = undefined;
    this.endIfDone();
  }

  private endIfDone(): void {
    if (!this.isStopping || this.run || this.replay || this.recorders.size > 0) return;
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
    this.beginning.resolve();
    this.ending.resolve();
  }
}
