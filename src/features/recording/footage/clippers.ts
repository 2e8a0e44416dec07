/** The daemon's side of the children that read footage. It pulls their bytes, so a slow client holds nothing in memory. */
import { Alarm, type Clock, withTimeout } from "../../../platform/base/clock";
import { log } from "../../../platform/base/log";
import { Refusal } from "../../../platform/base/refusal";
import { Turns } from "../../../platform/base/turns";
import { Child, describeExit } from "../../../platform/process/child";
import { CHANNEL_FD, jsonFrame } from "../../../platform/process/framing";
import { framesOf } from "../../../platform/process/pipe";
import type { OpenFile } from "../media";
import type { ClipperCommand, ClipperReport, Job } from "./messages";

/** The page asks for fragments every few seconds, so a clipper stays this long for a further job. */
const IDLE_MS = 10_000;
const TIMEOUT_MS = { clip: 120_000, fragments: 60_000, read: 20_000 };
const MAX_AT_ONCE = { clip: 4, fragments: 2 };
/** A clip takes as long as its download, so it waits only for a player that has asked anew just before it hangs up. */
const WAIT_MS = { clip: 1000, fragments: 20_000 };
/** JavaScriptCore lets its heap grow by the size of the machine's memory. Told this size, a long clip takes under half. */
const THRIFTY_ENV = { BUN_JSC_forceRAMSize: "200000000" };

export interface Made extends OpenFile {
  headers: Record<string, string>;
  /** Equal for equal contents. */
  tag: string;
}

class Clipper {
  /** It waits for no answer, and so can take a further job. */
  isReady = true;
  readonly idle: Alarm;
  private readonly child: Child;
  private readonly inbox: Buffer[] = [];
  private arrived = Promise.withResolvers<void>();
  private failure: string | undefined;

  constructor(private readonly clock: Clock) {
    const channel = framesOf(
      (body) => body,
      (body) => this.inbox.push(body) && this.arrived.resolve(),
      (reason) => this.end(reason),
    );
    this.idle = new Alarm(clock);
    const descriptors = { [CHANNEL_FD]: channel };
    this.child = Child.ofSelf("__clipper", [], { descriptors, env: THRIFTY_ENV, onLine: log.debug });
    void this.child.exited.then((exit) => this.end(describeExit(exit)));
  }

  async ask(command: ClipperCommand): Promise<{ report: ClipperReport; bytes?: Buffer }> {
    this.isReady = false;
    this.child.pipe(CHANNEL_FD).write(jsonFrame(command));
    const report: ClipperReport = JSON.parse(String(await this.receive(TIMEOUT_MS[command.type])));
    const bytes = report.type === "bytes" ? await this.receive(TIMEOUT_MS.read) : undefined;
    this.isReady = !this.failure;
    if (report.type === "refused") throw new Refusal(report.reason, report.message);
    return { report, bytes };
  }

  end(failure: string): void {
    this.failure ??= failure;
    this.isReady = false;
    this.idle.clear();
    this.child.kill();
    this.arrived.resolve();
  }

  private async receive(timeoutMs: number): Promise<Buffer> {
    if (this.inbox.length === 0 && !this.failure) {
      this.arrived = Promise.withResolvers();
      await withTimeout(this.arrived.promise, timeoutMs, this.clock);
    }
    const message = this.inbox.shift();
    if (message) return message;
    this.end(`gave no answer in ${timeoutMs / 1000} s`);
    throw new Refusal("unavailable", `the process that reads the footage ${this.failure}`);
  }
}

export class Clippers {
  private spare: Clipper[] = [];
  private readonly turns: Record<Job["type"], Turns>;

  constructor(private readonly clock: Clock) {
    this.turns = { clip: new Turns(MAX_AT_ONCE.clip, clock), fragments: new Turns(MAX_AT_ONCE.fragments, clock) };
  }

  /** `until` ends the job when its client has gone. */
  async make(job: Job, until: AbortSignal): Promise<Made> {
    const turns = this.turns[job.type];
    if (!(await turns.take(WAIT_MS[job.type]))) {
      const what = job.type === "clip" ? `${MAX_AT_ONCE.clip} clips are being sent` : "too many are playing recordings";
      throw new Refusal("too_many_clients", `${what} already; try again`);
    }
    let clipper: Clipper | undefined;
    let isOver = false;
    const close = (): void => {
      if (isOver) return;
      isOver = true;
      if (clipper) this.keepOrEnd(clipper);
      turns.giveBack();
    };
    const ask = (command: ClipperCommand): ReturnType<Clipper["ask"]> => {
      if (isOver || until.aborted) throw new Refusal("bad_request", "the connection has closed");
      clipper ??= this.takeSpare();
      return clipper.ask(command);
    };
    until.addEventListener("abort", close);
    try {
      const { size, headers, tag } = (await ask(job)).report as ClipperReport & { type: "ready" };
      const read: Made["read"] = async (at, length) =>
        (await ask({ type: "read", at, length })).bytes as Buffer<ArrayBuffer>;
      return { size, headers, tag, read, close };
    } catch (error) {
      close();
      throw error;
    }
  }

  private takeSpare(): Clipper {
    this.spare = this.spare.filter(({ isReady }) => isReady);
    const clipper = this.spare.pop() ?? new Clipper(this.clock);
    clipper.idle.clear();
    return clipper;
  }

  private keepOrEnd(clipper: Clipper): void {
    const end = (): void => clipper.end("was no longer needed");
    if (clipper.isReady) {
      this.spare.push(clipper);
      clipper.idle.set(IDLE_MS, end);
    } else end();
  }
}
