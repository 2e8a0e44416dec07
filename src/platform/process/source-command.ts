import { withTimeout } from "../base/clock";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import { close, makePipe } from "../libc/descriptors";
import { makeBlocking, tieGroup } from "../libc/lifeline";
import { Child, describeExit, lastWordsOf } from "./child";

/** Room for a few frames, so that the program need not wait for the pipeline at each one. */
const PIPE_BYTES = 1 << 20;
/** How long it gets to close its camera after SIGTERM. */
const STOP_TIMEOUT_MS = 2000;
/** Its output ends a moment before its exit is known. */
const EXIT_TIMEOUT_MS = 500;
const POLL_INTERVAL_MS = 20;

function hasMembers(group: number): boolean {
  try {
    return process.kill(-group, 0);
  } catch {
    return false;
  }
}

export interface Ending {
  isFailure: boolean;
  message: string;
}

/** One run of a stream's `command`. Neither it nor any process of its group outlives this process. */
export class SourceCommand {
  /** Its standard output. It stays open here until `stop`, so a pipeline that fails does not break the program too. */
  readonly output: number;
  /** Resolves once it has ended by itself. */
  readonly ended: Promise<Ending>;
  private readonly end = Promise.withResolvers<Ending>();
  private readonly writing: number;
  private killGroup: (() => void) | undefined;
  private state: { kind: "new" } | { kind: "started"; child?: Child } | { kind: "stopped"; gone: Promise<void> } = {
    kind: "new",
  };

  constructor(private readonly words: string[]) {
    const { reading, writing } = makePipe(PIPE_BYTES);
    makeBlocking(reading);
    makeBlocking(writing);
    this.output = reading;
    this.writing = writing;
    this.ended = this.end.promise;
  }

  /** The end of what it has written to its standard error. */
  get lastWords(): string {
    return this.state.kind === "started" ? lastWordsOf(this.state.child?.output ?? "") : "";
  }

  start(): void {
    if (this.state.kind !== "new") return;
    this.state = { kind: "started" };
    try {
      const child = Child.ofProgram(this.words, {
        descriptors: { 1: this.writing },
        onLine: (line) => log.debug(`${this.words[0]}: ${line}`),
      });
      this.state.child = child;
      this.killGroup = tieGroup(child.pid);
      void child.exited.then((exit) => {
        if (this.state.kind === "stopped") return;
        this.finishGroup();
        this.end.resolve({ isFailure: exit.code !== 0, message: `the command ${describeExit(exit)}` });
      });
    } catch (error) {
      this.end.resolve({ isFailure: true, message: `the command did not start: ${messageOf(error)}` });
    } finally {
      close(this.writing);
    }
  }

  /** How it has ended, if it has or is just about to. */
  ending(): Promise<Ending | undefined> {
    return withTimeout(this.ended, EXIT_TIMEOUT_MS);
  }

  /** Resolves once it has gone, and so has let go of its camera. */
  stop(): Promise<void> {
    const { state } = this;
    if (state.kind === "stopped") return state.gone;
    if (state.kind === "new") close(this.writing);
    const child = state.kind === "started" ? state.child : undefined;
    child?.killGroup("SIGTERM");
    close(this.output);
    const gone = async (): Promise<void> => {
      const deadline = performance.now() + STOP_TIMEOUT_MS;
      await child?.gone(STOP_TIMEOUT_MS);
      // A shell in front of the program goes at once.
      while (child && this.killGroup && hasMembers(child.pid) && performance.now() < deadline)
        await Bun.sleep(POLL_INTERVAL_MS);
      this.finishGroup();
      if (child) await withTimeout(child.exited, EXIT_TIMEOUT_MS);
    };
    this.state = { kind: "stopped", gone: gone() };
    return this.state.gone;
  }

  private finishGroup(): void {
    this.killGroup?.();
    this.killGroup = undefined;
  }
}
