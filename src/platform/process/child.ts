/** The one way to run a child process. */
import { withTimeout } from "../base/clock";
import { messageOf, UserError } from "../base/errors";
import { printable } from "../base/printable";
import { redact } from "../base/redact";
import { close, socketPair } from "../libc/descriptors";
import { Pipe, type PipeListener } from "./pipe";
import { ShortageWatch } from "./shortage";
import { followWorkingFolder } from "./working-folder";

const IS_COMPILED = Bun.main.startsWith("/$bunfs/");
const STOP_TIMEOUT_MS = 5000;
/** A process stuck in a driver survives even SIGKILL, and is then given up on. */
const KILL_TIMEOUT_MS = 3000;
/** A grandchild may keep the output open after the child has gone. */
const LAST_OUTPUT_TIMEOUT_MS = 200;
const MAX_LINE_LENGTH = 64 << 10;
const KEPT_OUTPUT_LENGTH = 16_384;

/** JavaScriptCore's settings for a child, whose loop runs only a few dozen times a second. A call counts 15. */
export const LOOP_JIT = {
  // What runs only while the child starts stays interpreted, and so takes no memory for machine code.
  BUN_JSC_thresholdForJITAfterWarmUp: "1500",
  // What is compiled at all belongs to the loop, which by default would take minutes to be optimised.
  BUN_JSC_thresholdForOptimizeAfterWarmUp: "100",
  // The last tier of optimisation costs more CPU and memory than it saves.
  BUN_JSC_useFTLJIT: "0",
  // Young garbage is collected after this many bytes, where the default is eight times as many.
  BUN_JSC_gcMaxHeapSize: "1000000",
  // So little is allocated that no thread has to keep a further megabyte ready.
  BUN_JSC_useWarmUpMarkedBlocks: "0",
};

export interface ChildOptions {
  env?: Record<string, string>;
  /** By the child's descriptor number: one of our descriptors to share, or the listener of a new pipe. */
  descriptors?: Record<number, number | PipeListener>;
  /** Called for each line on stdout and stderr that is not blank. */
  onLine?: (line: string) => void;
}

export interface Exit {
  /** Null after a signal. */
  code: number | null;
  signal: string | number | null;
  /** The end of what it wrote to stdout and stderr. */
  output: string;
}

/**
 * The command that runs this program in one of its inner roles, which takes our process id first.
 * /proc/PID/exe stays valid after an upgrade replaces the file, so a worker is always the daemon's own version.
 */
function selfCommand(role: string, args: string[]): string[] {
  const program = IS_COMPILED ? [`/proc/${process.pid}/exe`] : [process.execPath, `${import.meta.dir}/../../main.ts`];
  return [...program, role, String(process.pid), ...args];
}

/** The end of a child's output, on one line. */
export function lastWordsOf(output: string): string {
  return printable(redact(output.trim().split("\n").slice(-5).join(" "))).slice(-500);
}

/** How a child ended, with its last words: "exited with status 1: …". */
export function describeExit({ code, signal, output }: Exit): string {
  const ending = signal ? `was killed by ${signal}` : `exited with status ${code}`;
  const words = signal === "SIGKILL" ? "" : lastWordsOf(output);
  return words ? `${ending}: ${words}` : ending;
}

/**
 * A child cannot outlive this process. It has a session of its own, so that Ctrl-C reaches only the parent, which then
 * stops it in order.
 */
export class Child {
  /** Resolves once it has gone, and its output and pipes have been read. */
  readonly exited: Promise<Exit>;
  readonly shortage = new ShortageWatch();
  /** The end of what it has written to stdout and stderr. */
  output = "";
  private readonly process: Bun.Subprocess;
  private readonly pipes = new Map<number, Pipe>();

  /** This binary, in one of its inner roles. */
  static ofSelf(role: string, args: string[], options: ChildOptions): Child {
    return new Child(selfCommand(role, args), options);
  }

  /** Another program. Its messages are the English ones, so that they can be matched. */
  static ofProgram(command: string[], options: ChildOptions = {}): Child {
    return Child.ofSelf("__exec", command, { ...options, env: { LANGUAGE: "C", ...options.env } });
  }

  private constructor(
    command: string[],
    private readonly options: ChildOptions,
  ) {
    const stdio: ("ignore" | "pipe" | number)[] = ["ignore", "pipe", "pipe"];
    const pairs: { number: number; ours: number; theirs: number; listener: PipeListener }[] = [];
    try {
      for (const [key, wanted] of Object.entries(options.descriptors ?? {})) {
        const number = Number(key);
        if (typeof wanted === "number") stdio[number] = wanted;
        else {
          const [ours, theirs] = socketPair();
          pairs.push({ number, ours, theirs, listener: wanted });
          stdio[number] = theirs;
        }
      }
      followWorkingFolder();
      this.process = Bun.spawn(command, {
        argv0: IS_COMPILED ? "ros3d-stream" : undefined,
        stdio: Array.from(stdio, (each) => each ?? "ignore") as ["ignore", "pipe", "pipe"],
        env: { ...process.env, ...options.env },
        detached: true,
      });
    } catch (error) {
      for (const { ours } of pairs) close(ours);
      const fix = /too many open files|EMFILE/i.test(messageOf(error)) ? '; raise LimitNOFILE or "ulimit -n"' : "";
      throw new UserError(this.shortage.explain(`cannot start a process: ${messageOf(error)}${fix}`));
    } finally {
      for (const { theirs } of pairs) close(theirs);
    }
    for (const { number, ours, listener } of pairs) this.pipes.set(number, new Pipe(ours, listener));

    const outputs = [this.process.stdout, this.process.stderr].filter((each) => each instanceof ReadableStream);
    const read = Promise.all([
      ...outputs.map((output) => this.follow(output)),
      ...Array.from(this.pipes.values(), ({ closed }) => closed),
    ]);
    this.exited = this.process.exited.then(async () => {
      await withTimeout(read, LAST_OUTPUT_TIMEOUT_MS);
      for (const pipe of this.pipes.values()) pipe.close();
      return { code: this.process.exitCode, signal: this.process.signalCode, output: this.output };
    });
  }

  get pid(): number {
    return this.process.pid;
  }

  /** Our end of the pipe that `descriptors` asked for under this number. */
  pipe(number: number): Pipe {
    return this.pipes.get(number) as Pipe;
  }

  kill(signal: NodeJS.Signals = "SIGKILL"): void {
    this.process.kill(signal);
  }

  /** To it and to what it has started, unless it has gone. */
  killGroup(signal: NodeJS.Signals): void {
    if (this.process.exitCode !== null || this.process.signalCode !== null) return;
    try {
      process.kill(-this.pid, signal);
    } catch {
      // Its group has just ended, or is another user's by now.
    }
  }

  /** Waits for a child that has been asked to stop, and kills it if it takes longer than this. */
  async gone(timeoutMs = STOP_TIMEOUT_MS): Promise<void> {
    await withTimeout(this.process.exited, timeoutMs);
    this.kill();
    await withTimeout(this.process.exited, KILL_TIMEOUT_MS);
  }

  private async follow(stream: ReadableStream<Uint8Array>): Promise<void> {
    const decoder = new TextDecoder();
    const reader = stream.getReader();
    let rest = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = (rest + decoder.decode(chunk.value, { stream: true })).split(/[\r\n]/);
      rest = (lines.pop() as string).slice(0, MAX_LINE_LENGTH);
      for (const line of lines) this.handleLine(line);
    }
    this.handleLine(rest);
  }

  private handleLine(line: string): void {
    if (!line.trim()) return;
    this.output = `${this.output}${line}\n`.slice(-KEPT_OUTPUT_LENGTH);
    this.options.onLine?.(line);
  }
}

/** Runs a short program to its end, or kills it once the time is up. */
export async function runProgram(command: string[], timeoutMs: number): Promise<Exit> {
  const child = Child.ofProgram(command);
  await child.gone(timeoutMs);
  return (await withTimeout(child.exited, KILL_TIMEOUT_MS)) ?? { code: null, signal: "SIGKILL", output: "" };
}
