/** The child. It is synchronous throughout: while it waits in C, no timer, promise or signal handler runs. */

import { UserError } from "../common/base/errors";
import { dieWithParent, exitAtOnce } from "../common/libc/process";
import { Link } from "./channel";
import { initGStreamer } from "./gst/core";
import { MissingLibrary } from "./gst/library";
import { doJob } from "./jobs";

export function run([parent, ...gstFlags]: string[]): never {
  dieWithParent(Number(parent));
  const link = new Link();
  try {
    initGStreamer(gstFlags);
    const job = link.waitForJob();
    if (job.type !== "stop") doJob(job, link);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    link.report({ type: "failed", message: error.message, missingLibrary: error instanceof MissingLibrary });
  }
  link.drain();
  exitAtOnce(0);
}
