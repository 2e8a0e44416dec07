/** The child. Once its task is loaded it is synchronous: while it waits in C, no timer, promise or signal handler runs. */
import { MissingLibrary, UserError } from "../common/base/errors";
import { dieWithParent, exitAtOnce } from "../common/libc/process";
import { Channel } from "./channel";
import { initGStreamer } from "./gst/core";

export async function run([parent, ...gstFlags]: string[]): Promise<never> {
  dieWithParent(Number(parent));
  const channel = new Channel();
  try {
    initGStreamer(gstFlags);
    const task = channel.waitForTask();
    if (task.type === "run") (await import("./run")).runPipeline(task, channel);
    else if (task.type === "job") channel.report({ type: "result", value: (await import("./jobs/jobs")).doJob(task) });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: error.message, missingLibrary: error instanceof MissingLibrary });
  }
  channel.drain();
  exitAtOnce(0);
}
