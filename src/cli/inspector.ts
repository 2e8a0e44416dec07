/** Asks GStreamer in a child process, so that a plugin that crashes or hangs ends in a message. */
import { spawn } from "node:child_process";
import { UserError } from "../common/base/errors";
import { redact } from "../common/base/redact";
import { Deframer } from "../common/channel/framing";
import type { StreamConfig } from "../common/config/config";
import { selfCommand } from "../common/libc/process";
import type { Questions, Reply } from "../worker/inspect";

const KEPT_OUTPUT = 4000;
/** Seconds for loading plugins and opening devices, over what a trial itself may take. */
const START_UP = 8;

/** How long a trial waits for a stream's first packet, and how long the child may take in all. */
export function timesFor({ stall_timeout }: Pick<StreamConfig, "stall_timeout">): {
  timeoutSeconds: number;
  seconds: number;
} {
  const timeoutSeconds = Math.min(Math.max(stall_timeout || 10, 2), 60);
  return { timeoutSeconds, seconds: timeoutSeconds + START_UP };
}

export function inspect<Name extends keyof Questions>(
  question: Name,
  details: Parameters<Questions[Name]>[0],
  { seconds, gst = [] }: { seconds: number; gst?: string[] },
): Promise<ReturnType<Questions[Name]>> {
  const [program, ...args] = selfCommand("__inspect", ...gst);
  const child = spawn(program as string, args, { stdio: ["pipe", "ignore", "pipe", "pipe"] });
  const isDebugging = gst.length > 0 || process.env.GST_DEBUG !== undefined;
  let output = "";
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    const lines = (output.slice(output.lastIndexOf("\n") + 1) + text).split("\n").slice(0, -1);
    if (isDebugging) for (const line of lines) console.error("%s", redact(line));
    output = (output + text).slice(-KEPT_OUTPUT);
  });
  // A child that dies before it reads is reported by its exit.
  child.stdin?.on("error", () => {}).end(JSON.stringify({ question, details }));

  const { promise, resolve, reject } = Promise.withResolvers<ReturnType<Questions[Name]>>();
  const deframer = new Deframer();
  let reply: Reply<ReturnType<Questions[Name]>> | undefined;
  child.stdio[3]?.on("data", (chunk: Buffer) => {
    for (const body of deframer.push(chunk)) reply = JSON.parse(body.toString());
  });
  const settle = (otherwise: string): void => {
    if (reply && "answer" in reply) resolve(reply.answer);
    else reject(new UserError(reply?.failure ?? otherwise));
  };
  const timer = setTimeout(() => {
    child.kill("SIGKILL");
    settle(`GStreamer hung for ${seconds} s: a device or plugin does not answer; --gst-debug=3 shows which`);
  }, seconds * 1000);
  child.on("error", (error) => settle(`cannot start a child process: ${error.message}`));
  // Waiting for the end also frees the camera for the next question.
  child.on("close", (code, signal) => {
    const lastWords = output.trim().split("\n").at(-1);
    const ending = signal ? `crashed with ${signal}` : `exited with status ${code}${lastWords && ` (${lastWords})`}`;
    settle(`GStreamer ${ending}: a plugin or driver is at fault; --gst-debug=3 shows which`);
  });
  return promise.finally(() => clearTimeout(timer));
}
