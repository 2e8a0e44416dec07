/** What the daemon and a worker say to each other. */
import type { Control, ControlValue } from "../../api/types";
import type { ConsumerReport, ConsumerSettings, FirstPacket } from "../../media/rtp/consumer";
import type { Splice } from "../../media/rtp/mapping";
import type { PipeAddress } from "../../media/rtp/tap-messages";
import type { Load } from "../../platform/base/load";
import type { Target } from "../../platform/libc/target";
import { CHANNEL_FD } from "../../platform/process/framing";
import type { ControlQuestion, Job, Recipe } from "./jobs";
import type { RenditionEvent, RenditionRecipe } from "./renditions";

/** Of a pipeline. */
export const MAX_TRACKS = 8;
/** With those of renditions: each configured one, its twin in another codec, and the automatic ones of `main`. */
export const MAX_TRACK_NUMBERS = 64;

/** The descriptors that a worker is started with. */
export const WORKER_FD = { channel: CHANNEL_FD, tap: 4, numbering: 5 } as const;

/** How often a running worker sends `stats`. */
export const STATS_INTERVAL_MS = 1000;

/** The first message: a pipeline to run until told to stop, or a job with one result. */
export type Task = ({ type: "run" } & Recipe) | ({ type: "job" } & Job);

export interface FeedStart {
  /** It starts at the last key frame that was captured by then. */
  since: number;
  /** It starts as much earlier as the camera has lately given nothing. */
  skipsDropouts?: boolean;
  /** It has only these, and skips when its reader falls behind. Otherwise it has the pipeline's, and misses nothing. */
  liveTracks?: number[];
}

/** Times are since boot. A feed holds its place in the rings from `open` on, and sends from `attach` on. */
export type FeedStep =
  | ({ kind: "open" } & FeedStart)
  | { kind: "attach"; pipe: PipeAddress }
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
  /** Whether `stats` is to have `captureTimes`. */
  | { type: "logCaptures"; isOn: boolean }
  | { type: "ask"; id: number; question: Question }
  | { type: "stop" };

export interface Stats {
  type: "stats";
  /** Since the last packet of the quietest track that must not pause. */
  quietMs: number;
  /** What is known of why that is. */
  silence?: string;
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
  /** These two count from when it was opened. */
  sentBytes: number;
  lostFrames: number;
  /** How long its oldest unsent frame has waited. */
  lagMs: number;
  isOver?: boolean;
  /** Why it cannot send. It keeps its place until it is closed. */
  failure?: string;
}

/** What the packets have shown of a pipeline's video, beyond its caps. */
export interface Traits {
  /** For each track, whether it has B-frames. */
  reordered: boolean[];
  /** For each track, whether it has recovery points in the place of IDR frames, as with intra refresh. */
  gradual: boolean[];
  /** Too few frames have come to rule out B-frames. */
  isYoung: boolean;
  /** A video has had no frame that a viewer could start at, so the stream is still starting. */
  lacksKeyFrame: boolean;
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
