import type { PushTask } from "../messages";

const BACKLOG_BYTES = 128 << 10;
/** While the pipeline waits for another track, whose frames lie further on in the pipe. */
const MAX_BACKLOG_BYTES = 48 << 20;

/** Whether a push should take no more frames for now. `queued` is the bytes that wait, for each track. */
export function isBacklog(queued: number[], protocol: PushTask["protocol"], isAccepted: boolean): boolean {
  // A sink connects only once it has a frame of each track, and a muxer goes on needing one. RTSP has no muxer.
  const awaitsTrack = !isAccepted || (protocol !== "rtsp" && queued.includes(0));
  return Math.max(...queued) > (awaitsTrack ? MAX_BACKLOG_BYTES : BACKLOG_BYTES);
}
