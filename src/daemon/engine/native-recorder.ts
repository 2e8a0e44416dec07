import type { RecorderTask } from "../../common/channel/messages";
import { describeExit } from "../../common/process/child";
import { WorkerProcess } from "../../common/process/worker-process";
import type { Recorder, RecorderListener } from "./engine";
import { LOOP_JIT } from "./native-worker";

export function startRecorder(task: RecorderTask, gstFlags: string[], listener: RecorderListener): Recorder {
  let ending: { failure: string | undefined } | undefined;
  const process = new WorkerProcess(
    { type: "record", ...task },
    {
      gstFlags,
      env: LOOP_JIT,
      explainExit: (exit) => `the recorder's process ${describeExit(exit)}`,
      onReport(report) {
        if (report.type === "ended") ending ??= { failure: undefined };
        else if (report.type === "failed") ending ??= { failure: report.message };
        else if (report.type === "listening" || report.type === "file" || report.type === "pulse") listener(report);
      },
    },
  );
  return { stop: () => process.send({ type: "stop" }), exited: process.child.exited.then(() => ending?.failure) };
}
