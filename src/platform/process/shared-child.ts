/** The daemon's side of a child that serves one role's outputs for all streams. */
import { Alarm, systemClock, withTimeout } from "../base/clock";
import { Child, describeExit, LOOP_JIT } from "./child";
import { CHANNEL_FD, jsonFrame } from "./framing";
import { gstLogger } from "./gst-log";
import { Loading } from "./loading";
import { decodeFromChild, type OutputMessages, type Received, type ToChild } from "./output-messages";
import { framesOf } from "./pipe";

/** A child with no output is kept for this long, since one output often follows another. */
const LINGER_MS = 1000;
/** Two crashes within this time suggest that one output keeps causing them. */
const CRASH_MEMORY_MS = 60_000;
/** How long the last messages of a child that has been killed are waited for. */
const LAST_MESSAGES_MS = 500;

export interface Role {
  /** Its name among a feature's `children`. */
  entry: string;
  /** What messages call the process: "the recorder's process". */
  title: string;
  /** A child whose loop stands still for this long is killed, and its outputs end with `failure`. */
  hang: { afterMs: number; failure: string };
  env?: Record<string, string>;
}

export interface OutputListener<Report> {
  report(report: Report): void;
  data?(bytes: Buffer): void;
}

export interface OutputHandle<Command> {
  readonly pid: number;
  /** How long ago the child's loop was last heard, and any of its outputs. */
  silence(): { loopMs: number; outputsMs: number };
  send(command: Command): void;
  /** Ends it without finishing its work. */
  close(failure?: string): void;
  /** Resolves once the child has let go of the output or has gone, with why if it failed. */
  readonly ended: Promise<string | undefined>;
}

interface OpenOutput<Report> {
  listener: OutputListener<Report>;
  end(failure: string | undefined): void;
}

class RoleProcess<Messages extends OutputMessages> {
  takesOutputs = true;
  private readonly child: Child;
  private readonly loading = new Loading((reason) => this.kill(`${this.role.title} ${reason}`));
  private readonly outputs = new Map<number, OpenOutput<Messages["report"]>>();
  private readonly watchdog = new Alarm(systemClock);
  private readonly linger = new Alarm(systemClock);
  private heardAt = Infinity;
  private reportedAt = Infinity;
  private lastId = 0;
  private isKilled = false;

  constructor(
    private readonly role: Role,
    gstFlags: string[],
    private readonly onCrash: () => void,
  ) {
    const channel = framesOf(
      decodeFromChild<Messages>,
      (message) => this.receive(message),
      (reason) => this.kill(`${role.title} ${reason}`),
    );
    try {
      this.child = Child.ofSelf(role.entry, gstFlags, {
        env: { ...LOOP_JIT, ...role.env },
        descriptors: { [CHANNEL_FD]: channel },
        onLine: gstLogger(gstFlags),
      });
    } catch (error) {
      this.loading.finish();
      throw error;
    }
    void this.child.exited.then((exit) => {
      // SIGKILL comes from outside, and says nothing of the outputs.
      if (!this.isKilled && exit.signal !== "SIGKILL") onCrash();
      this.kill(`${role.title} ${describeExit(exit)}`);
    });
  }

  open(task: Messages["task"], listener: OutputListener<Messages["report"]>): OutputHandle<Messages["command"]> {
    const id = ++this.lastId;
    const { promise: ended, resolve } = Promise.withResolvers<string | undefined>();
    let closedFor: string | undefined;
    this.outputs.set(id, { listener, end: (failure) => resolve(closedFor ?? failure) });
    this.linger.clear();
    this.send({ type: "open", id, task });
    return {
      pid: this.child.pid,
      silence: () => ({ loopMs: systemClock.now() - this.heardAt, outputsMs: systemClock.now() - this.reportedAt }),
      send: (command) => this.send({ type: "command", id, command }),
      close: (failure) => {
        closedFor ??= failure;
        this.send({ type: "close", id });
      },
      ended,
    };
  }

  private send(message: ToChild<Messages>): void {
    if (!this.child.pipe(CHANNEL_FD).write(jsonFrame(message))) this.kill(`${this.role.title} reads no commands`);
  }

  private receive(message: Received<Messages>): void {
    this.heardAt = systemClock.now();
    if (message.type === "report") this.reportedAt = this.heardAt;
    if (message.type === "data") this.outputs.get(message.id)?.listener.data?.(message.bytes);
    else if (message.type === "report") this.outputs.get(message.id)?.listener.report(message.report);
    else if (message.type === "ended") this.end(message.id, message.failure);
    else if (message.type === "retired") this.takesOutputs = false;
    else if (message.type === "failed") this.kill(message.message);
    else if (!this.loading.isOver) {
      this.loading.finish();
      this.watch();
    }
  }

  private watch(): void {
    const { afterMs, failure } = this.role.hang;
    const left = this.heardAt + afterMs - systemClock.now();
    if (left > 0) this.watchdog.set(left, () => this.watch());
    else {
      this.onCrash();
      this.kill(failure);
    }
  }

  private end(id: number, failure: string | undefined): void {
    this.outputs.get(id)?.end(failure && this.child.shortage.explain(failure));
    this.outputs.delete(id);
    if (this.outputs.size === 0 && !this.isKilled) this.linger.set(LINGER_MS, () => this.kill("it was idle"));
  }

  private kill(failure: string): void {
    if (this.isKilled) return;
    this.isKilled = true;
    this.takesOutputs = false;
    this.loading.finish();
    this.watchdog.clear();
    this.linger.clear();
    // A thread that waits for a frozen disk keeps the process from ending, and the outputs must not wait for that.
    void this.child.gone(0).then(async () => {
      await withTimeout(this.child.exited, LAST_MESSAGES_MS);
      for (const id of this.outputs.keys()) this.end(id, failure);
    });
  }
}

/**
 * Starts the role's process for the first output, and ends it after the last. While crashes repeat, each new output gets
 * a process of its own, so that the output which causes them stops taking the others with it.
 */
export class SharedChild<Messages extends OutputMessages> {
  private process: RoleProcess<Messages> | undefined;
  private crashedAt = -Infinity;
  private isolatesUntil = -Infinity;

  constructor(
    private readonly role: Role,
    private readonly gstFlags: string[],
  ) {}

  /** Throws a UserError if no process can be started. */
  open(task: Messages["task"], listener: OutputListener<Messages["report"]>): OutputHandle<Messages["command"]> {
    if (!this.process?.takesOutputs || systemClock.now() < this.isolatesUntil)
      this.process = new RoleProcess(this.role, this.gstFlags, () => this.noteCrash());
    return this.process.open(task, listener);
  }

  private noteCrash(): void {
    const now = systemClock.now();
    if (now - this.crashedAt < CRASH_MEMORY_MS) this.isolatesUntil = now + CRASH_MEMORY_MS;
    this.crashedAt = now;
  }
}
