/** What the daemon and an output of live media say to each other, whatever that output is. */
import type { PipeAddress } from "../rtp/tap-messages";

export interface LiveTask {
  /** Of the leading track, and of any audio that goes with it. */
  caps: string[];
  hasBFrames: boolean;
}

/** Asks for a pipe, once for each of the stream's workers. */
export type LiveCommand = { type: "listen" };

export type LiveReport =
  | { type: "listening"; pipe: PipeAddress }
  /** What follows does not fit what the output began with, so it takes no more frames. */
  | { type: "outdated"; reason: string };
