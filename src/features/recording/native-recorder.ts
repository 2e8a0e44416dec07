import { readdirSync } from "node:fs";
import type { Recorder, RecorderListener, Spool } from "../../core/engine/engine";
import { LOOP_JIT } from "../../core/engine/native-worker";
import { systemText } from "../../platform/base/system-text";
import { close, sharedMemory } from "../../platform/libc/descriptors";
import { describeExit } from "../../platform/process/child";
import type { RecorderTask, Report } from "../../worker/protocol/messages";
import { readSpoolHeader, SPOOL_HEADER_BYTES } from "../../worker/protocol/spool";
import { WorkerProcess } from "../../worker/protocol/worker-process";

/** State D, in proc_pid_stat(5). */
function hasThreadInDiskWait(pid: number): boolean {
  try {
    const threads = `/proc/${pid}/task`;
    return readdirSync(threads).some((thread) => /\) D [^)]*$/.test(systemText(`${threads}/${thread}/stat`)));
  } catch {
    // It has just ended.
    return false;
  }
}

export function startRecorder(task: RecorderTask, gstFlags: string[], listener: RecorderListener): Recorder {
  let ending: { failure: string | undefined } | undefined;
  const onReport = (report: Report): void => {
    const { type } = report;
    if (type === "ended") ending ??= { failure: undefined };
    else if (type === "failed") ending ??= { failure: report.message };
    else if (type === "loaded" || type === "listening" || type === "file" || type === "pulse") listener(report);
  };
  const recorder = new WorkerProcess(
    { type: "record", ...task },
    { gstFlags, env: LOOP_JIT, explainExit: (exit) => `the recorder's process ${describeExit(exit)}`, onReport },
  );
  return {
    get isWaitingForDisk() {
      return hasThreadInDiskWait(recorder.child.pid);
    },
    redirect: (output) => recorder.send({ type: "output", output }),
    stop: () => recorder.send({ type: "stop" }),
    kill(failure) {
      ending ??= { failure };
      recorder.child.kill();
    },
    exited: recorder.child.exited.then(() => ending?.failure),
  };
}

export function openSpool(): Spool {
  const name = `pre-roll-${crypto.randomUUID()}`;
  const descriptor = sharedMemory(name, SPOOL_HEADER_BYTES);
  return {
    name,
    path: `/proc/${process.pid}/fd/${descriptor}`,
    contents: () => readSpoolHeader(descriptor),
    close: () => close(descriptor),
  };
}
