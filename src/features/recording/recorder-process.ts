import type { Engine, Recorder } from "../../core/engine/engine";
import type { Clock } from "../../platform/base/clock";
import type { FileProgress, RecorderReport, RecorderTask } from "../../worker/protocol/messages";
import { RecorderWatch } from "./recorder-watch";

/** The recording that a stream's files belong to. */
export interface FileOwner {
  readonly segmentMs: number;
  noteFile(file: FileProgress, isFinished: boolean): void;
  noteLoss(frames: number): void;
  /** Something that the finished recording should tell of. */
  noteProblem(problem: string): void;
  /** The stream's pipeline has failed. That is a warning while it lasts, and stays in the recording's error. */
  noteGap(stream: string): void;
  /** Throws if the disk does not take a small file. */
  testDisk(): Promise<void>;
  /** A recorder has failed, and left these files. Resolves once they are mended and the disk has been tested. */
  recover(files: FileProgress[], failure: string): Promise<void>;
}

export interface ProcessListener {
  listening(path: string): void;
  madeFile(name: string): void;
  /** With the files that it has open. */
  progressed(files: FileProgress[]): void;
  wantsKeyFrame(): void;
}

/** One recorder child, as the daemon sees it. It tells the recording of its files, and has those mended that it leaves. */
export class RecorderProcess {
  readonly recorder: Recorder;
  readonly watch: RecorderWatch;
  /** Resolves once it has gone, and nothing more will be done to its files. */
  readonly settled: Promise<void>;
  private readonly openFiles = new Map<string, FileProgress>();
  /** Where it has last said that it makes its files. */
  private folder: string;
  private lostFrames = 0;

  constructor(
    task: RecorderTask,
    private readonly owner: FileOwner,
    { engine, clock }: { engine: Engine; clock: Clock },
    private readonly listener: ProcessListener,
  ) {
    this.folder = task.output.folder;
    this.recorder = engine.record(task, (report) => this.handleReport(report));
    this.watch = new RecorderWatch(this.recorder, () => owner.testDisk(), clock);
    this.settled = this.recorder.exited.then((failure) => {
      this.watch.end();
      return failure ? owner.recover([...this.openFiles.values()], `${task.stream}: ${failure}`) : undefined;
    });
  }

  mayWriteIn(folder: string): boolean {
    return folder === this.folder || this.openFiles.values().some((file) => file.folder === folder);
  }

  private handleReport(report: RecorderReport): void {
    const { owner, listener } = this;
    this.watch.hear();
    if (report.type === "listening") listener.listening(report.path);
    else if (report.type === "file") {
      const { file, isFinished } = report;
      if (isFinished) this.openFiles.delete(file.name);
      else this.openFiles.set(file.name, file);
      owner.noteFile(file, isFinished);
      listener.madeFile(file.name);
    } else if (report.type === "pulse") {
      this.folder = report.folder;
      for (const file of report.files) owner.noteFile(file, false);
      if (report.lostFrames > this.lostFrames) owner.noteLoss(report.lostFrames - this.lostFrames);
      this.lostFrames = report.lostFrames;
      listener.progressed(report.files);
      if (report.wantsKeyFrame) listener.wantsKeyFrame();
    }
  }
}
