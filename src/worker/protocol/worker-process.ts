import { Child, type ChildOptions, type Exit } from "../../platform/process/child";
import { jsonFrame } from "../../platform/process/framing";
import { gstLogger } from "../../platform/process/gst-log";
import { Loading } from "../../platform/process/loading";
import { framesOf } from "../../platform/process/pipe";
import { type Command, type Report, type Task, WORKER_FD } from "./messages";
import type { PipedInput } from "./piped-input";

export interface WorkerOptions extends Pick<ChildOptions, "env" | "descriptors"> {
  gstFlags: string[];
  /** Its command is started once GStreamer has loaded, so that no frames grow old meanwhile. The caller stops it. */
  piped?: PipedInput;
  /** After the child has gone, the last one is always `failed`. */
  onReport(report: Report): void;
  explainExit(exit: Exit): string;
}

/** This binary again, as a child that loads GStreamer and does one task. */
export class WorkerProcess {
  readonly child: Child;
  readonly loading: Loading;

  constructor(
    task: Task,
    private readonly options: WorkerOptions,
  ) {
    const { gstFlags, env, descriptors, piped, explainExit } = options;
    const decode = (body: Buffer): Report => JSON.parse(body.toString());
    const channel = framesOf(
      decode,
      (report) => this.handleReport(report),
      (reason) => this.abort(reason),
    );
    this.child = Child.ofSelf("__worker", gstFlags, {
      env,
      descriptors: { ...descriptors, ...piped?.descriptors, [WORKER_FD.channel]: channel },
      onLine: gstLogger(gstFlags),
    });
    this.loading = new Loading((reason) => this.abort(reason));
    void this.child.exited.then((exit) => this.handleReport({ type: "failed", message: explainExit(exit) }));
    this.send(task);
  }

  send(message: Task | Command): void {
    if (!this.child.pipe(WORKER_FD.channel).write(jsonFrame(message))) this.abort("reads no commands");
  }

  /** Kills a worker that has broken the protocol, and reports that rather than the signal. */
  abort(reason: string): void {
    this.child.kill();
    this.options.onReport({ type: "failed", message: `the pipeline's process ${reason}` });
  }

  private handleReport(report: Report): void {
    this.loading.finish();
    if (report.type === "loaded") this.options.piped?.command?.start();
    if (report.type === "failed") report.message = this.child.shortage.explain(report.message);
    this.options.onReport(report);
  }
}
