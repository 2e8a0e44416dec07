import { type MuxerTask, WORKER_FD } from "../../common/channel/messages";
import { describeExit } from "../../common/process/child";
import { framesOf, WorkerProcess } from "../../common/process/worker-process";
import type { Muxer, MuxerListener } from "./engine";
import { LOOP_JIT } from "./native-worker";

export function startMuxer(task: MuxerTask, gstFlags: string[], listener: MuxerListener): Muxer {
  const fragments = framesOf(
    (body) => body,
    listener.fragment,
    (reason) => process.abort(reason),
  );
  const process: WorkerProcess = new WorkerProcess(
    { type: "mux", ...task },
    {
      gstFlags,
      env: LOOP_JIT,
      descriptors: { [WORKER_FD.tap]: { ...fragments, drain: listener.room } },
      explainExit: (exit) => `the muxer's process ${describeExit(exit)}`,
      onReport: listener.report,
    },
  );
  const input = process.child.pipe(WORKER_FD.tap);
  return {
    get isFull() {
      return input.isFull;
    },
    write: (bytes) => input.write(bytes),
    kill: () => process.child.kill(),
  };
}
