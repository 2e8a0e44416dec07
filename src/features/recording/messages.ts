/** What the daemon and the recorder's process say to each other. Times are since boot. */
import type { PipeAddress } from "../../media/rtp/tap-messages";

export interface RecorderInput {
  caps: string[];
  /** For each track, whether it is known to have B-frames. */
  reordered: boolean[];
  /** The pre-roll of a worker that has gone, from the last key frame by `since`. Without it, a feed through a pipe. */
  spool?: { path: string; since: number };
}

/** How a stream's next files are written. The daemon may change it at any time. */
export interface FileSettings {
  /** A change of it starts a new file at the next key frame. */
  folder: string;
  /** So does a file of this size. Without it, only the size that a file system takes. */
  maxFileBytes?: number;
  /** What turns a time since boot into the date in a file's name. */
  dateOffset: number;
}

export interface RecorderTask {
  stream: string;
  /** Of its first file. */
  firstNumber: number;
  segmentMs: number;
  /** One after the other, each into files of its own. */
  inputs: RecorderInput[];
  settings: FileSettings;
}

export type RecorderCommand =
  | { type: "settings"; settings: FileSettings }
  /** It finishes its files once the worker has closed the feed too. */
  | { type: "finish" };

/** What the manifest says of a file, besides its times and its size. */
export interface FileKind {
  format?: string;
  track?: number;
}

export interface FileProgress extends FileKind {
  folder: string;
  name: string;
  /** When its first frame was captured. */
  startedAt: number;
  bytes: number;
  /** In seconds. */
  duration: number;
}

export type RecorderReport =
  | { type: "started" }
  | { type: "listening"; pipe: PipeAddress }
  /** The other tracks are recorded without this one. */
  | { type: "leftOut"; message: string }
  /** A file has been made, or finished. */
  | { type: "file"; file: FileProgress; isFinished: boolean }
  /** About once a second, while it gets its files written. It makes no further file outside `folder`. */
  | { type: "progress"; folder: string; files: FileProgress[]; lostFrames: number; wantsKeyFrame: boolean };

export interface RecorderMessages {
  task: RecorderTask;
  command: RecorderCommand;
  report: RecorderReport;
}
