/** Asks GStreamer one question in a child, so that a plugin that crashes or hangs ends in a message. */

import { withTimeout } from "../../platform/base/clock";
import { MissingLibrary, UserError } from "../../platform/base/errors";
import type { Exit } from "../../platform/process/child";
import type { Pipe, PipeListener } from "../../platform/process/pipe";
import type { JobInput, JobName, JobResult, Source } from "./jobs";
import type { Report, Task } from "./messages";
import { PipedInput } from "./piped-input";
import { WorkerProcess } from "./worker-process";

const FIND_IT = "--gst-debug=3 shows which";

export interface JobOptions {
  /** Counted from when GStreamer has loaded, unless `isUrgent`. */
  timeoutMs: number;
  isUrgent?: boolean;
  /** What to say when the time is up, where a hung plugin is not the likely cause. */
  timeoutMessage?: string;
  gstFlags?: string[];
  signal?: AbortSignal;
  /** For a job that reads its standard input. */
  input?: PipeListener;
  /** For a job that runs a pipeline which reads a pipe. */
  piped?: PipedInput;
}

export interface RunningJob<Result> {
  /** Settles once the child has gone, so the camera is free for the next. A failure is a UserError. */
  result: Promise<Result>;
  /** There only if the options asked for it. */
  input: Pipe;
}

function explainExit({ code, signal, output }: Exit): string {
  const lastWords = output.trim().split("\n").at(-1);
  const ending = signal ? `crashed with ${signal}` : `exited with status ${code}${lastWords && ` (${lastWords})`}`;
  return `GStreamer ${ending}: a plugin or driver is at fault; ${FIND_IT}`;
}

export function startJob<Name extends JobName>(
  name: Name,
  input: JobInput<Name>,
  options: JobOptions,
): RunningJob<JobResult<Name>> {
  const { timeoutMs, gstFlags = [], signal } = options;
  const reply = Promise.withResolvers<Report>();
  const { child, loading } = new WorkerProcess({ type: "job", name, input } as Task, {
    gstFlags,
    descriptors: options.input && { 0: options.input },
    piped: options.piped,
    onReport: (report) => (report.type === "loaded" ? undefined : reply.resolve(report)),
    explainExit,
  });
  signal?.addEventListener("abort", () => void loading.over.then(() => child.kill()));

  const begun = options.isUrgent ? Promise.resolve() : loading.over;
  const result = begun.then(async () => {
    const report = await withTimeout(reply.promise, timeoutMs);
    if (!report) child.kill();
    await child.gone();
    if (report?.type === "result") return report.value as JobResult<Name>;
    if (report?.type === "failed") throw new (report.missingLibrary ? MissingLibrary : UserError)(report.message);
    const hung = `GStreamer hung for ${timeoutMs / 1000} s: a device or plugin does not answer; ${FIND_IT}`;
    throw new UserError(options.timeoutMessage ?? hung);
  });
  return { result, input: child.pipe(0) };
}

export async function runJob<Name extends JobName>(
  name: Name,
  input: JobInput<Name>,
  options: JobOptions,
): Promise<JobResult<Name>> {
  return startJob(name, input, options).result;
}

/**
 * Runs a job on a stream's pipeline, with its `command` or pipe. `amend` sees the result while that input is still there
 * to say how it has fared.
 */
export async function runOnSource<Name extends "probe" | "examine" | "renditions">(
  name: Name,
  input: JobInput<Name> & Source,
  options: JobOptions,
  amend?: (result: JobResult<Name>, piped: PipedInput) => Promise<void>,
): Promise<JobResult<Name>> {
  const piped = PipedInput.open(input);
  if (!piped) return runJob(name, input, options);
  try {
    const result = await runJob(name, { ...input, pipeline: piped.pipeline }, { ...options, piped });
    await amend?.(result, piped);
    return result;
  } catch (error) {
    throw error instanceof UserError ? new UserError(await piped.explain(error.message)) : error;
  } finally {
    await piped.command?.stop();
    piped.close();
  }
}
