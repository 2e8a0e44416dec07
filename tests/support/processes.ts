import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest } from "./cleanup";

export const ROOT = join(import.meta.dir, "../..");
export const BINARY = join(ROOT, "dist/ros3d-stream");

/** Waits until `condition` gives something truthy, and returns that. */
export async function until(condition, what, timeout = 15_000) {
  const deadline = performance.now() + timeout;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (performance.now() > deadline)
      throw new Error(`timed out waiting for ${typeof what === "function" ? what() : what}`);
    await Bun.sleep(10);
  }
}

/** Starts a program that is killed when the test ends. `stdout` and `stderr` grow as it writes. */
export function start(command, options = {}) {
  const child = Bun.spawn(command, {
    stdin: "ignore",
    stdout: "pipe",
    stderr: "pipe",
    ...options,
    env: { ...process.env, ...options.env },
  });
  const program = { pid: child.pid, child, stdout: "", stderr: "", kill: (signal) => child.kill(signal) };
  const collect = async (name) => {
    const decoder = new TextDecoder();
    for await (const chunk of child[name] ?? []) program[name] += decoder.decode(chunk, { stream: true });
  };
  const output = Promise.all([collect("stdout"), collect("stderr")]);
  program.exited = child.exited.then((code) => Promise.race([output, Bun.sleep(1000)]).then(() => code));
  afterTest(() => {
    child.kill("SIGKILL");
    return child.exited;
  });
  return program;
}

/** Runs a program to its end. */
export async function run(command, options = {}) {
  const program = start(command, options);
  const code = await program.exited;
  return { code, stdout: program.stdout, stderr: program.stderr };
}

/** Runs a program that has to succeed, and returns what it printed. */
export async function must(command, options = {}) {
  const { code, stdout, stderr } = await run(command, options);
  if (code !== 0) throw new Error(`${command.join(" ")} exited with ${code}: ${stderr}`);
  return stdout;
}

/** The fields of /proc/PID/stat from the state on, or nothing once the process is gone. */
export function statOf(pid) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    return stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  } catch {
    return undefined;
  }
}

export function isRunning(pid) {
  return (statOf(pid)?.[0] ?? "Z") !== "Z";
}

export function childrenOf(pid) {
  const all = readdirSync("/proc").map(Number).filter(Boolean);
  return all.filter((other) => Number(statOf(other)?.[1]) === pid && isRunning(other));
}

/**
 * Plays a file in `gst-launch-1.0 -v`, and returns what that has printed. Its last element must not be silent. If a short
 * file ends while decodebin is still starting, GStreamer 1.22 gives the end to the sink and then waits for ever. On a
 * busy machine that is one run in sixty, with ffmpeg's own files too.
 */
export async function playedToEnd(pipeline) {
  const program = start(["gst-launch-1.0", "-v", ...pipeline]);
  const hasEnded = () => program.stdout.includes("(type: eos ");
  await until(() => hasEnded() || program.child.exitCode !== null, "the end of a file", 60_000);
  const timer = setTimeout(() => program.kill("SIGINT"), 2000);
  const code = await program.exited.finally(() => clearTimeout(timer));
  if (code !== 0) throw new Error(`${pipeline.join(" ")} exited with ${code}: ${program.stderr}`);
  return program.stdout;
}
