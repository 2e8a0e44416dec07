/** The child. While it waits in C, no timer, promise or signal handler runs. */
import { MissingLibrary, UserError } from "../common/base/errors";
import { dieWithParent, exitAtOnce, ignoreStopSignals, nameProcess } from "../common/libc/process";
import { Channel } from "./channel";
import { initGStreamer } from "./gst/core";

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
    else if (task.type === "record") (await import("./recorder/run")).runRecorder(task, channel);
    else if (task.type === "mux") (await import("./muxer/run")).runMuxer(task, channel);
    else if (task.type === "push") (await import("./pusher/run")).runPusher(task, channel);
    else if (task.type === "job")
      channel.report({ type: "result", value: await (await import("./jobs/jobs")).doJob(task) });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: error.message, missingLibrary: error instanceof MissingLibrary });
  }
  channel.drain();
  exitAtOnce(0);
}
