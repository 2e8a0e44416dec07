import type { ControlValue } from "../../common/api/types";
import { messageOf, UserError } from "../../common/base/errors";
import { log } from "../../common/base/log";
import type { Job, Order, Question, Report } from "../../common/channel/messages";
import { decodeTap } from "../../common/channel/tap";
import { close, socketPair } from "../../common/libc/descriptors";
import { selfCommand } from "../../common/libc/process";
import { Child, wantsGstLog, within } from "../../common/process/child";
import { Pipe } from "../../common/process/pipe";
import type { Worker, WorkerListener } from "./engine";

const ANSWER_TIMEOUT_MS = 3000;

/**
 * The sender's loop runs only a few dozen times a second, so by default it would take minutes to be optimised. The
 * last tier of optimisation costs it more CPU and memory than it saves.
 */
const SENDER_JIT = { BUN_JSC_jitPolicyScale: "0.2", BUN_JSC_useFTLJIT: "0" };

type Answer = Report & { type: "answer" };

/** This binary again, as a child that does one job. */
export class NativeWorker implements Worker {
  readonly child: Child;
  private readonly channel: Pipe;
  private readonly questions = new Map<number, (answer: Answer | undefined) => void>();
  private lastQuestion = 0;

  /** `numbering` is the descriptor of the stream's shared memory, for a worker that sends. */
  constructor(job: Job, gstFlags: string[], listener: WorkerListener, numbering?: number) {
    const pairs: [number, number][] = [];
    try {
      while (pairs.length < (numbering === undefined ? 1 : 2)) pairs.push(socketPair());
      this.child = new Child(selfCommand("__worker", ...gstFlags), {
        stdin: job.type === "snapshot" ? "pipe" : undefined,
        descriptors: [...pairs.map(([, theirs]) => theirs), ...(numbering === undefined ? [] : [numbering])],
        env: job.type === "run" ? SENDER_JIT : undefined,
        verbose: wantsGstLog(gstFlags),
      });
    } catch (error) {
      for (const [ours] of pairs) close(ours);
      throw new UserError(messageOf(error));
    } finally {
      for (const [, theirs] of pairs) close(theirs);
    }

    const broken = (error: unknown): void => {
      log.debug(`ending a worker: ${messageOf(error)}`);
      this.kill();
    };
    const readers = [
      (body: Buffer): void => {
        const report: Report = JSON.parse(body.toString());
        if (report.type === "answer") this.questions.get(report.id)?.(report);
        else listener.report(report);
      },
      (body: Buffer): void => listener.tap(decodeTap(body, performance.now())),
    ];
    const pipes = pairs.map(([ours], index) => new Pipe(ours, readers[index] as (body: Buffer) => void, broken));
    this.channel = pipes[0] as Pipe;
    this.channel.send(job);

    void this.child.exited.then(async (ending) => {
      // Its own account of a failure, if it gave one, comes first.
      await within(200, this.channel.closed);
      for (const pipe of pipes) pipe.close();
      for (const answer of this.questions.values()) answer(undefined);
      listener.report({ type: "failed", message: `the pipeline's process ${ending}` });
    });
  }

  order(order: Order): void {
    this.channel.send(order);
  }

  async ask(question: Question): Promise<ControlValue> {
    const id = ++this.lastQuestion;
    const answered = new Promise<Answer | undefined>((resolve) => this.questions.set(id, resolve));
    this.order({ type: "ask", id, question });
    const answer = await within(ANSWER_TIMEOUT_MS, answered);
    this.questions.delete(id);
    if (!answer) throw new UserError("the pipeline's process did not answer; try again");
    if (answer.value === undefined) throw new RangeError(answer.error);
    return answer.value;
  }

  stop(): Promise<void> {
    this.order({ type: "stop" });
    return this.child.gone();
  }

  kill(): void {
    this.child.kill();
  }
}
