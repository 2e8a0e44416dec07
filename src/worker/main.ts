/** The child that runs a pipeline or does a job. While it waits in C, no timer, promise or signal handler runs. */
import { MissingLibrary, UserError } from "../platform/base/errors";
import { initGStreamer } from "../platform/gst/core";
import { becomeChild, exitAtOnce } from "../platform/libc/process";
import { Channel } from "./channel";

export async function run([parent, ...gstFlags]: string[]): Promise<never> {
  becomeChild(Number(parent), "ros3d-worker");
  const channel = new Channel();
  try {
    initGStreamer(gstFlags);
    channel.report({ type: "loaded" });
    const task = channel.waitForTask();
    if (task.type === "run") await (await import("./run")).runPipeline(task, channel);
    else if (task.type === "job")
      channel.report({ type: "result", value: await (await import("./jobs/jobs")).doJob(task) });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: error.message, missingLibrary: error instanceof MissingLibrary });
  }
  channel.drain();
  exitAtOnce(0);
}
