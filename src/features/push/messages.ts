/** What the daemon and the pusher's process say to each other. */
import type { LiveCommand, LiveReport, LiveTask } from "../../media/frames/live-messages";
import type { LinkReport } from "../../media/rtp/link";
import type { PushTarget } from "./config";

export type PushTask = LiveTask &
  Pick<PushTarget, "protocol" | "properties"> & {
    /** The server has only just taken this stream, with this password. */
    isProven: boolean;
  };

/** Several times a second, once there are frames to send. */
export interface PushReport {
  type: "progress";
  /** The server takes the stream. */
  isLive: boolean;
  /** How long it has owed an answer. */
  silentMs: number;
  delayMs: number;
  skippedFrames: number;
  /** Sent, but after a loss that was not repaired. */
  damagedFrames: number;
  /** What the config could do about that. */
  advice: string | undefined;
  /** It skips frames, though the link has room again. */
  awaitsKeyFrame: boolean;
  link: LinkReport | undefined;
}

export interface PusherMessages {
  task: PushTask;
  command: LiveCommand;
  report: LiveReport | PushReport;
}
