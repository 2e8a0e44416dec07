/** The child. While it waits in C, no timer, promise or signal handler runs. */
import { MissingLibrary, UserError } from "../platform/base/errors";
import { initGStreamer } from "../platform/gst/core";
import { dieWithParent, exitAtOnce, ignoreStopSignals, nameProcess } from "../platform/libc/process";
import { Channel } from "./channel";

export async function run([parent, ...gstFlags]: string[]): Promise<never> {
  dieWithParent(Number(parent));
  nameProcess("ros3d-worker");
  // At a shutdown every process gets SIGTERM at once. The daemon then stops its workers, which finish their files.
  ignoreStopSignals();
  const channel = new Channel();
  try {
    initGStreamer(gstFlags);
    channel.report({ type: "loaded" });
    const task = channel.waitForTask();
    if (task.type === "run") await (await import("./run")).runPipeline(task, channel);
    else if (task.type === "record") (await import("../features/recording/child/run")).runRecorder(task, channel);
    else if (task.type === "mux") (await import("../features/live-mp4/child/run")).runMuxer(task, channel);
    else if (task.type === "push") (await import("../features/push/child/run")).runPusher(task, channel);
    else if (task.type === "job")
      channel.report({ type: "result", value: await (await import("./jobs/jobs")).doJob(task) });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: error.message, missingLibrary: error instanceof MissingLibrary });
  }
  channel.drain();
  exitAtOnce(0);
}
