import { messageOf, UserError } from "../base/errors";
import { log } from "../base/log";

/** A child that was asked to stop is killed after this many milliseconds. */
const STOP_TIMEOUT_MS = 5000;
/** A process stuck in a driver survives even SIGKILL, and is then given up on. */
const KILL_TIMEOUT_MS = 3000;
const MAX_LINE_LENGTH = 64 << 10;
const LINES_KEPT = 5;

interface Options {
  stdin?: "pipe";
  /** Become the child's descriptors 3 and up. */
  descriptors?: number[];
  env?: Record<string, string>;
  /** Whether GStreamer's own log was asked for. */
  verbose: boolean;
  onLine?: (line: string) => void;
}

/** A child process in a session of its own, so that a Ctrl-C reaches only the daemon, which then stops it in order. */
export class Child {
  readonly process: Bun.Subprocess<"pipe" | "ignore", "pipe", "pipe">;
  /** How it ended, with its last words. */
  readonly exited: Promise<string>;
  private readonly lastLines: string[] = [];

  constructor(
    command: string[],
    private readonly options: Options,
  ) {
    try {
      this.process = Bun.spawn(command, {
        stdio: [options.stdin ?? "ignore", "pipe", "pipe", ...(options.descriptors ?? [])],
        env: { ...process.env, ...options.env },
        detached: true,
      });
    } catch (error) {
      throw new UserError(`cannot start a process: ${messageOf(error)}`);
    }
    const output = Promise.all([this.follow(this.process.stdout), this.follow(this.process.stderr)]);
    this.exited = this.process.exited.then(async (code) => {
      await within(200, output);
      const { signalCode } = this.process;
      const ending = signalCode ? `was killed by ${signalCode}` : `exited with status ${code}`;
      const words = signalCode === "SIGKILL" ? "" : this.lastLines.join(" ").slice(-500);
      return words ? `${ending}: ${words}` : ending;
    });
  }

  kill(signal: NodeJS.Signals = "SIGKILL"): void {
    this.process.kill(signal);
  }

  /** Call after asking it to stop. */
  async gone(): Promise<void> {
    await within(STOP_TIMEOUT_MS, this.process.exited);
    this.kill();
    await within(KILL_TIMEOUT_MS, this.process.exited);
  }

  /** Its output goes through our log, where secrets are masked. */
  private async follow(stream: ReadableStream<Uint8Array>): Promise<void> {
    const decoder = new TextDecoder();
    const reader = stream.getReader();
    let rest = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = (rest + decoder.decode(chunk.value, { stream: true })).split("\n");
      rest = (lines.pop() as string).slice(0, MAX_LINE_LENGTH);
      for (const line of lines.filter((line) => line.trim())) {
        if (this.lastLines.push(line) > LINES_KEPT) this.lastLines.shift();
        (this.options.verbose ? log.info : log.debug)(`gstreamer: ${line}`);
        this.options.onLine?.(line);
      }
    }
  }
}

/** The promise's value, or nothing if it takes longer than `timeout` milliseconds. */
export async function within<Value>(timeout: number, promise: Promise<Value>): Promise<Value | undefined> {
  const { promise: late, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(resolve, timeout);
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timer);
  }
}

export function wantsGstLog(gstFlags: string[]): boolean {
  return Boolean(process.env.GST_DEBUG) || gstFlags.some((flag) => flag.startsWith("--gst-debug"));
}
