import { systemClock, withTimeout } from "../../common/base/clock";
import { UserError } from "../../common/base/errors";
import type { Recipe } from "../../common/channel/jobs";
import { type AnswerTo, type Command, type Question, type Report, WORKER_FD } from "../../common/channel/messages";
import { decodeTap } from "../../common/channel/tap";
import { describeExit } from "../../common/process/child";
import { framesOf, WorkerProcess } from "../../common/process/worker-process";
import type { Worker, WorkerListener } from "./engine";

const ANSWER_TIMEOUT_MS = 3000;

/**
 * A child's loop runs only a few dozen times a second, so by default it would take minutes to be optimised. The
 * last tier of optimisation costs it more CPU and memory than it saves.
 */
export const LOOP_JIT = { BUN_JSC_jitPolicyScale: "0.2", BUN_JSC_useFTLJIT: "0" };

type Answer = Report & { type: "answer" };

/** The child that runs one pipeline and sends it. */
export class NativeWorker implements Worker {
  private readonly process: WorkerProcess;
  private readonly questions = new Map<number, (answer: Answer | undefined) => void>();
  private lastQuestion = 0;

  /** `numbering` is the descriptor of the stream's shared memory. */
  constructor(recipe: Recipe, gstFlags: string[], listener: WorkerListener, numbering: number) {
    const tap = framesOf(
      (body) => decodeTap(body, systemClock.now()),
      (message) => listener.tap(message),
      (reason) => this.process.abort(reason),
    );
    this.process = new WorkerProcess(
      { type: "run", ...recipe },
      {
        gstFlags,
        env: LOOP_JIT,
        descriptors: { [WORKER_FD.tap]: tap, [WORKER_FD.numbering]: numbering },
        explainExit: (exit) => `the pipeline's process ${describeExit(exit)}`,
        onReport: (report) => {
          if (report.type === "answer") this.questions.get(report.id)?.(report);
          else listener.report(report);
        },
      },
    );
    void this.process.child.exited.then(() => {
      for (const answer of this.questions.values()) answer(undefined);
    });
  }

  get isLoading(): boolean {
    return !this.process.loading.isOver;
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
    await this.process.loading.over;
    await this.process.child.gone();
  }

  kill(): void {
    this.process.child.kill();
  }
}
