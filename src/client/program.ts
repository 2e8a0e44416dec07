/** Runs another program, such as a player, so that it cannot outlive this process. */
import { closeSync } from "node:fs";
import { tiedCommand } from "../common/libc/process";

/** What the program writes to this descriptor counts as a sign of life. */
export const PULSE_FD = 3;
const STOP_TIMEOUT_MS = 2000;
const KEPT_OUTPUT = 16_384;

export interface Ending {
  /** Null after a signal. */
  code: number | null;
  signal: string | number | null;
  /** The end of what it wrote to stderr. */
  errors: string;
}

export interface Program {
  ended: Promise<Ending>;
  /** Interrupts it, and kills it if that does not end it soon. */
  stop(): Promise<void>;
}

async function tailOf(output: ReadableStream<Uint8Array>): Promise<string> {
  let text = "";
  for await (const chunk of output) text = (text + Buffer.from(chunk).toString()).slice(-KEPT_OUTPUT);
  return text;
}

async function listen(fd: number, onPulse: () => void): Promise<void> {
  try {
    for await (const _chunk of Bun.file(fd).stream()) onPulse();
  } finally {
    closeSync(fd);
  }
}

/** The program shares our stdout. It is detached, so that Ctrl-C reaches it once, through `stop`. */
export function startProgram(command: string[], onPulse: () => void = () => {}): Program {
  const child = Bun.spawn(tiedCommand(command), {
    // Its messages are matched in English.
    env: { ...process.env, LANGUAGE: "C" },
    stdio: ["ignore", "inherit", "pipe", "socket-fd"],
    detached: true,
  });
  // The descriptor fails only when the program has gone, which `ended` reports.
  listen(child.stdio[PULSE_FD] as number, onPulse).catch(() => {});
  const ended = Promise.all([tailOf(child.stderr), child.exited]).then(([errors]) => {
    return { code: child.exitCode, signal: child.signalCode, errors };
  });
  return {
    ended,
    async stop() {
      child.kill("SIGINT");
      const deadline = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MS);
      await child.exited;
      clearTimeout(deadline);
    },
  };
}

/** Runs a short program to its end, and gives all that it printed. */
export async function outputOf(command: string[], timeout: number): Promise<{ ok: boolean; output: string }> {
  const child = Bun.spawn(tiedCommand(command), {
    env: { ...process.env, LANGUAGE: "C" },
    stdio: ["ignore", "pipe", "pipe"],
    timeout,
    killSignal: "SIGKILL",
  });
  const [code, ...texts] = await Promise.all([child.exited, tailOf(child.stdout), tailOf(child.stderr)]);
  return { ok: code === 0, output: texts.join("") };
}
