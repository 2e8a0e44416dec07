/** What the daemon and a worker say to each other. */
import type { Control, ControlValue } from "../../api/types";
import type { PushTarget } from "../../features/push/config";
import type { ConsumerReport, ConsumerSettings, FirstPacket } from "../../media/rtp/consumer";
import type { Splice } from "../../media/rtp/mapping";
import type { Load } from "../../platform/base/load";
import type { Target } from "../../platform/libc/target";
import type { ControlQuestion, Job, Recipe } from "./jobs";
import type { RenditionEvent, RenditionRecipe } from "./renditions";

/** Of a pipeline. */
export const MAX_TRACKS = 8;
/** With those of renditions: each configured one, its twin in another codec, and the automatic ones of `main`. */
export const MAX_TRACK_NUMBERS = 64;

/** The descriptors that a worker is started with. */
export const WORKER_FD = { channel: 3, tap: 4, numbering: 5 } as const;

/** How often a running worker sends `stats`. */
export const STATS_INTERVAL_MS = 1000;

/** The first message: a pipeline to run, or tracks to record or mux, until told to stop; or a job with one result. */
export type Task =
  | ({ type: "run" } & Recipe)
  | ({ type: "record" } & RecorderTask)
  | ({ type: "mux" } & MuxerTask)
  | ({ type: "push" } & PushTask)
  | ({ type: "job" } & Job);

export interface MuxerTask {
  /** Of the leading track, and of any audio that goes with it. */
  caps: string[];
  hasBFrames: boolean;
}

export type PushTask = MuxerTask & Pick<PushTarget, "protocol" | "properties">;

/** What comes before the fragments of a live MP4. */
export interface Mp4Header {
  /** With its codecs. */
  mimeType: string;
  /** Each track's ticks in a second. */
  timescales: number[];
  /** In base64. */
  bytes: string;
}

/** What the muxer of a live MP4 says, besides `failed`. */
export type MuxerReport =
  /** It takes packets. */
  | { type: "ready" }
  | ({ type: "header" } & Mp4Header)
  /** What follows does not fit the header, so it makes no more fragments. */
  | { type: "outdated"; reason: string };

/** What a recorder reads. Its capture times are since boot. */
export interface RecorderInput {
  caps: string[];
  /** For each track, whether it is known to have B-frames. */
  reordered: boolean[];
  /** The pre-roll of a worker that has gone, from the last key frame by `since`. Without it, a feed through a pipe. */
  spool?: { path: string; since: number };
}

/** How a recorder writes its next files. The daemon may change it at any time. */
export interface RecorderOutput {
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
  output: RecorderOutput;
}

/** Times are since boot. A feed holds its place in the rings from `open` on, and sends from `attach` on. */
export type FeedStep =
  /** With `skipsDropouts`, it starts as much earlier as the camera has lately given nothing. */
  | { kind: "open"; since: number; skipsDropouts: boolean }
  | { kind: "attach"; path: string }
  /** Until it hears this, the worker keeps what it has sent, for a recorder that takes a failed one's place. */
  | { kind: "written"; until: number }
  | { kind: "finish"; until: number }
  | { kind: "close" };

export type Question =
  | ControlQuestion
  | { type: "graph" }
  /** A JPEG of the track's next frame. */
  | { type: "still"; track: number };

export interface Still {
  /** In base64. */
  jpeg: string;
  /** Since 1970. */
  captureTime: number;
}

export type AnswerTo<Asked extends Question> = Asked extends { type: "still" }
  ? Still
  : Asked extends { type: "controls" }
    ? Control[]
    : ControlValue;

export type Command =
  /** Makes the consumer if it is new. With `hold`, the worker says `cued` and sends nothing until `release`. */
  | { type: "play"; id: number; settings: ConsumerSettings; target: Target; sourcePort: number; hold: boolean }
  | { type: "release" | "pause" | "remove"; id: number }
  /** To another track, at a key frame, and with none, no longer. The worker says `switched`. */
  | { type: "switch"; id: number; track?: number; isUrgent: boolean }
  /** The viewer has turned out to be at another port. */
  | { type: "move"; id: number; port: number }
  /** From a viewer, in base64. */
  | { type: "rtcp"; id: number; packet: string }
  /** For one track, or all. */
  | { type: "keyframe"; track?: number }
  /** Parts carry the generation, so that those of an earlier reading can be told apart. 0 ends the copying. */
  | { type: "tap"; track: number; generation: number }
  /** Starts or changes the rendition, or with no recipe, ends it. Its consumers come after it, and go before it. */
  | { type: "rendition"; track: number; recipe?: RenditionRecipe }
  | { type: "feed"; id: number; step: FeedStep }
  /** `spool` is a file in the daemon's memory, for the copy that outlives the worker. */
  | { type: "preRoll"; milliseconds: number; spool?: SpoolAddress }
  | { type: "output"; output: RecorderOutput }
  /** Whether `stats` is to have `captureTimes`. */
  | { type: "logCaptures"; isOn: boolean }
  | { type: "ask"; id: number; question: Question }
  | { type: "stop" };

export interface Stats {
  type: "stats";
  /** Since the quietest track's last packet. */
  quietMs: number;
  bitrate: number;
  /** Of the first video track's frames since the last report. */
  captureTimes?: number[];
  consumers: (ConsumerReport & { id: number })[];
}

/** What a worker says of one of its consumers. */
export type ConsumerEvent =
  | { type: "cued"; first: FirstPacket }
  /** For the viewer, in base64. */
  | { type: "rtcp"; packet: string }
  | { type: "switched"; track: number; splice?: Splice }
  /** Ahead of the statistics, since its link has got worse. */
  | { type: "report"; report: ConsumerReport }
  | { type: "failed"; reason: string };

export interface FeedReport {
  type: "feed";
  id: number;
  /** Since it was opened. */
  lostFrames: number;
  /** How long its oldest unsent frame has waited. */
  lagMs: number;
  isOver?: boolean;
  /** Why it cannot send. It keeps its place until it is closed. */
  failure?: string;
}

export interface FileProgress {
  folder: string;
  name: string;
  /** When its first frame was captured, since boot. */
  startedAt: number;
  bytes: number;
  /** In seconds. */
  duration: number;
}

/** What a recorder says, besides `failed`, and `ended` once its files are finished. */
export type RecorderReport =
  | { type: "loaded" }
  | { type: "listening"; path: string }
  /** A file has been made, or finished. */
  | { type: "file"; file: FileProgress; isFinished: boolean }
  /** About once a second, while it gets its files written. It makes no further file outside `folder`. */
  | { type: "pulse"; folder: string; files: FileProgress[]; lostFrames: number; wantsKeyFrame: boolean };

/** What the packets have shown of a pipeline's video, beyond its caps. */
export interface Traits {
  /** For each track, whether it has B-frames. */
  reordered: boolean[];
  /** For each track, whether it has recovery points in the place of IDR frames, as with intra refresh. */
  gradual: boolean[];
  /** Too few frames have come to rule out B-frames. */
  isYoung: boolean;
}

export type Report =
  /** GStreamer has loaded. Its first run scans every plugin, which takes minutes on a slow board. */
  | { type: "loaded" }
  | { type: "result"; value: unknown }
  /** Every track has had a packet. Said again when the caps or the traits change. */
  | ({ type: "playing"; caps: string[]; pictureCaps?: string } & Partial<Traits>)
  | { type: "rendition"; track: number; event: RenditionEvent }
  | { type: "consumer"; id: number; event: ConsumerEvent }
  | Stats
  | { type: "load"; load: Load }
  | FeedReport
  | RecorderReport
  | MuxerReport
  /** From the child of a push, several times a second. It also says `ready` and `outdated`. */
  | { type: "pushing"; isLive: boolean }
  /** Something is wrong while video still flows, or with no message, is so no longer. */
  | { type: "warning"; cause: string; message?: string }
  /** Its files have been played to their end, and it takes a new worker to play them again. */
  | { type: "ended" }
  | { type: "answer"; id: number; value?: AnswerTo<Question>; error?: string }
  | { type: "failed"; message: string; missingLibrary?: boolean };

export interface SpoolAddress {
  /** That of a descriptor. By the time that it is opened, the daemon may have closed it, and given its number to another file. */
  readonly path: string;
  /** No other file has it. */
  readonly name: string;
}
