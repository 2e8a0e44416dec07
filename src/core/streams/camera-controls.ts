import type { Control, ControlValue } from "../../api/types";
import { UserError } from "../../platform/base/errors";
import { Lock } from "../../platform/base/lock";
import type { ControlQuestion } from "../../worker/protocol/jobs";
import type { AnswerTo } from "../../worker/protocol/messages";
import type { Worker } from "../engine/engine";

/** With no worker, each reading takes a process. A page asks every second. */
const IDLE_READING_INTERVAL_MS = 3000;
const MAX_WAITING = 32;

export interface CameraAccess {
  now(): number;
  /** Asks in a child that opens the device for its controls alone, which disturbs no worker. */
  askIdle<Asked extends ControlQuestion>(question: Asked): Promise<AnswerTo<Asked>>;
}

/** The controls whose values a camera keeps. It may be away, and other programs may change them, so it is asked. */
export class CameraControls {
  names: string[] = [];
  /** What was last read of each. One that has never been read is missing, since its kind and range are unknown. */
  readonly known = new Map<string, Control>();
  private reading: Promise<void> | undefined;
  private waiting = 0;
  private idleReadingAt = -Infinity;
  /** The questions that wait or run, one after the other, so that an old reading cannot undo a new value. */
  private readonly lock = new Lock();

  constructor(
    private readonly worker: () => Worker | undefined,
    private readonly access: CameraAccess,
  ) {}

  configure(names: string[], described: Control[], samePipeline: boolean): void {
    this.names = names;
    if (!samePipeline) this.known.clear();
    this.learn(described);
  }

  /** A camera that does not answer leaves them as they were. */
  refresh(): Promise<void> {
    const { access, names } = this;
    const isRecent = !this.worker() && access.now() < this.idleReadingAt + IDLE_READING_INTERVAL_MS;
    if (names.length === 0 || isRecent) return Promise.resolve();
    this.reading ??= this.ask({ type: "controls", names })
      .then(
        (controls) => this.learn(controls),
        (error) => {
          if (!(error instanceof UserError || error instanceof RangeError)) throw error;
        },
      )
      .finally(() => {
        this.reading = undefined;
        if (!this.worker()) this.idleReadingAt = access.now();
      });
    return this.reading;
  }

  /** As `refresh`, however lately the camera was asked. */
  async refreshNow(): Promise<void> {
    await this.reading;
    this.idleReadingAt = -Infinity;
    await this.refresh();
  }

  /** Resolves with the value that the camera then has, or that it will be given once it is back. */
  async set(name: string, wanted: ControlValue): Promise<ControlValue> {
    const value = await this.ask({ type: "set", control: name, value: wanted });
    const control = this.known.get(name);
    if (control) this.known.set(name, { ...control, value });
    return value;
  }

  private ask<Asked extends ControlQuestion>(question: Asked): Promise<AnswerTo<Asked>> {
    if (this.waiting >= MAX_WAITING) return Promise.reject(new UserError("the camera is slow to answer; try again"));
    this.waiting++;
    return this.lock.hold(() => this.askNow(question)).finally(() => this.waiting--);
  }

  private async askNow<Asked extends ControlQuestion>(question: Asked): Promise<AnswerTo<Asked>> {
    const worker = this.worker();
    try {
      if (worker) return await worker.ask(question);
    } catch (error) {
      // One whose camera is away ends before it answers.
      if (!(error instanceof UserError)) throw error;
    }
    const answer = await this.access.askIdle(question);
    const next = this.worker();
    // One that has started meanwhile has the values from before. It takes this once its camera is open.
    if (question.type === "set" && next && next !== worker) next.ask(question).catch(() => undefined);
    return answer;
  }

  private learn(controls: Control[]): void {
    for (const control of controls) if (this.names.includes(control.name)) this.known.set(control.name, control);
  }
}
