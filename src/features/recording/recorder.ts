import type { PipeAddress } from "../../media/rtp/tap-messages";
import type { Clock } from "../../platform/base/clock";
import type { OutputHandle, Role, SharedChild } from "../../platform/process/shared-child";
import type { FileProgress, RecorderCommand, RecorderMessages, RecorderReport, RecorderTask } from "./messages";
import { HUNG, RecorderWatch } from "./recorder-watch";

export const RECORDER: Role = {
  entry: "__recorder",
  title: "the recorder's process",
  hang: { afterMs: 6000, failure: HUNG },
  // Each recording on a frozen disk holds one of Bun's threads, of which there would be one a core. They start on demand.
  env: { UV_THREADPOOL_SIZE: "512" },
};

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

export interface RecorderListener {
  listening(pipe: PipeAddress): void;
  madeFile(name: string): void;
  /** With the files that it has open. */
  progressed(files: FileProgress[]): void;
  wantsKeyFrame(): void;
  leftOut(problem: string): void;
}

/** One stream's output in the recorder's process. It tells the recording of its files, and has those mended that it leaves. */
export class Recorder {
  readonly output: OutputHandle<RecorderCommand>;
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
    { child, clock }: { child: SharedChild<RecorderMessages>; clock: Clock },
    private readonly listener: RecorderListener,
  ) {
    this.folder = task.settings.folder;
    this.output = child.open(task, { report: (report) => this.handleReport(report) });
    this.watch = new RecorderWatch(this.output, () => owner.testDisk(), clock);
    this.settled = this.output.ended.then((failure) => {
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
    if (report.type === "listening") listener.listening(report.pipe);
    else if (report.type === "leftOut") listener.leftOut(report.message);
    else if (report.type === "file") {
      const { file, isFinished } = report;
      if (isFinished) this.openFiles.delete(file.name);
      else this.openFiles.set(file.name, file);
      owner.noteFile(file, isFinished);
      listener.madeFile(file.name);
    } else if (report.type === "progress") {
      this.folder = report.folder;
      for (const file of report.files) owner.noteFile(file, false);
      if (report.lostFrames > this.lostFrames) owner.noteLoss(report.lostFrames - this.lostFrames);
      this.lostFrames = report.lostFrames;
      listener.progressed(report.files);
      if (report.wantsKeyFrame) listener.wantsKeyFrame();
    }
  }
}
