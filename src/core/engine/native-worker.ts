import { decodeTap } from "../../media/rtp/tap-messages";
import { systemClock, withTimeout } from "../../platform/base/clock";
import { UserError } from "../../platform/base/errors";
import { describeExit, LOOP_JIT } from "../../platform/process/child";
import { framesOf } from "../../platform/process/pipe";
import type { Recipe } from "../../worker/protocol/jobs";
import { type AnswerTo, type Command, type Question, type Report, WORKER_FD } from "../../worker/protocol/messages";
import type { PipedInput } from "../../worker/protocol/piped-input";
import { WorkerProcess } from "../../worker/protocol/worker-process";
import type { Worker, WorkerListener } from "./engine";

const ANSWER_TIMEOUT_MS = 3000;

type Answer = Report & { type: "answer" };

/** The child that runs one pipeline and sends it. */
export class NativeWorker implements Worker {
  private readonly process: WorkerProcess;
  private readonly questions = new Map<number, (answer: Answer | undefined) => void>();
  private lastQuestion = 0;
  /** The first says why. The one that follows says only that the process has gone. */
  private failure: Promise<void> | undefined;

  /** `numbering` is the descriptor of the stream's shared memory. */
  constructor(
    recipe: Recipe,
    gstFlags: string[],
    listener: WorkerListener,
    numbering: number,
    private readonly piped: PipedInput | undefined,
  ) {
    const tap = framesOf(
      (body) => decodeTap(body, systemClock.now()),
      (message) => listener.tap(message),
      (reason) => this.process.abort(reason),
    );
    this.process = new WorkerProcess(
      { type: "run", ...recipe, pipeline: piped?.pipeline ?? recipe.pipeline },
      {
        gstFlags,
        env: LOOP_JIT,
        piped,
        descriptors: { [WORKER_FD.tap]: tap, [WORKER_FD.numbering]: numbering },
        explainExit: (exit) => `the pipeline's process ${describeExit(exit)}`,
        onReport: (report) => {
          if (report.type === "answer") this.questions.get(report.id)?.(report);
          else if (report.type !== "failed" || !piped) listener.report(report);
          else
            this.failure ??= piped.explain(report.message).then((message) => listener.report({ ...report, message }));
        },
      },
    );
    // The pipeline may have other sources, and then does not end with this one.
    void piped?.command?.ended.then(({ isFailure, message }) => {
      if (isFailure) listener.report({ type: "failed", message });
    });
    void this.process.child.exited.then(() => {
      for (const answer of this.questions.values()) answer(undefined);
    });
  }

  get isLoading(): boolean {
    return !this.process.loading.isOver;
  }

  get causeOfSilence(): string | undefined {
    return this.piped?.causeOfSilence;
  }

  send(command: Command): void {
    this.process.send(command);
  }

  async ask<Asked extends Question>(question: Asked): Promise<AnswerTo<Asked>> {
    const id = ++this.lastQuestion;
    const answered = new Promise<Answer | undefined>((resolve) => this.questions.set(id, resolve));
    this.send({ type: "ask", id, question });
    const answer = await withTimeout(answered, ANSWER_TIMEOUT_MS);
    this.questions.delete(id);
    if (!answer) throw new UserError("the pipeline's process did not answer; try again");
    if (answer.value === undefined) throw new RangeError(answer.error);
    return answer.value as AnswerTo<Asked>;
  }

  async stop(): Promise<void> {
    this.send({ type: "stop" });
    const gone = this.process.loading.over.then(() => this.process.child.gone());
    await Promise.all([gone, this.piped?.command?.stop()]);
  }

  kill(): void {
    this.process.child.kill();
  }
}
