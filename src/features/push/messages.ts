/** What the daemon and the pusher's process say to each other. */
import type { LiveCommand, LiveReport, LiveTask } from "../../media/frames/live-messages";
import type { PushTarget } from "./config";

export type PushTask = LiveTask & Pick<PushTarget, "protocol" | "properties">;

/** Several times a second, while the server takes the stream. */
export type PushReport = { type: "live" };

export interface PusherMessages {
  task: PushTask;
  command: LiveCommand;
  report: LiveReport | PushReport;
}
