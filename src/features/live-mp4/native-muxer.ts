import type { Muxer, MuxerListener } from "../../core/engine/engine";
import { LOOP_JIT } from "../../core/engine/native-worker";
import { describeExit } from "../../platform/process/child";
import { type Task, WORKER_FD } from "../../worker/protocol/messages";
import { framesOf, WorkerProcess } from "../../worker/protocol/worker-process";

export function startMuxer(task: Task & { type: "mux" | "push" }, gstFlags: string[], listener: MuxerListener): Muxer {
  const fragments = framesOf(
    (body) => body,
    listener.fragment,
    (reason) => process.abort(reason),
  );
  const process: WorkerProcess = new WorkerProcess(task, {
    gstFlags,
    env: LOOP_JIT,
    descriptors: { [WORKER_FD.tap]: { ...fragments, drain: listener.room } },
    explainExit: (exit) => `the ${task.type === "mux" ? "muxer" : "push"}'s process ${describeExit(exit)}`,
    onReport: listener.report,
  });
  const input = process.child.pipe(WORKER_FD.tap);
  return {
    get isFull() {
      return input.isFull;
    },
    write: (bytes) => input.write(bytes),
    kill: () => process.child.kill(),
  };
}
