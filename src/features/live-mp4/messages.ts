/** What the daemon and the muxer's process say to each other. Fragments come back as data. */
import type { LiveCommand, LiveReport, LiveTask } from "../../media/frames/live-messages";

/** What comes before the fragments of a live MP4. */
export interface Mp4Header {
  type: "header";
  /** With its codecs. */
  mimeType: string;
  /** Each track's ticks in a second. */
  timescales: number[];
  /** In base64. */
  bytes: string;
}

export interface MuxerMessages {
  task: LiveTask;
  command: LiveCommand;
  report: LiveReport | Mp4Header;
}
