/** What the daemon and a worker say to each other. */
import type { Control, ControlValue } from "../api/types";

export const MAX_TRACKS = 8;

/** The descriptors that a worker is started with. */
export const WORKER_FD = { channel: 3, tap: 4, numbering: 5 } as const;

/** How often a running worker sends `stats`, in milliseconds. */
export const STATS_INTERVAL_MS = 1000;

/** The way to one UDP address. */
export interface Route {
  /** An IP address; a link-local one carries its zone after `%`. */
  address: string;
  port: number;
  /** The local address to send from. Without one, the routing table decides. */
  source?: string;
  multicast?: { ttl: number; interface: string | undefined };
}

export interface Target extends Route {
  id: number;
  track: number;
  sourcePort: number;
}

export interface FirstPacket {
  sequence: number;
  timestamp: number;
}

/** The first message: what this worker is for. */
export type Job =
  | { type: "assemble"; pipeline: string; controls: string[] | undefined }
  | { type: "probe"; pipeline: string; values: Record<string, ControlValue> }
  | { type: "run"; pipeline: string; values: Record<string, ControlValue> }
  | { type: "snapshot"; caps: string; frame: "first" | "last" };

export type Question = { type: "set"; control: string; value: ControlValue } | { type: "graph" };

export type Order =
  /** With `hold`, the worker says `first` and sends nothing until `release`. */
  | { type: "play"; target: Target; hold: boolean }
  | { type: "release" | "pause" | "remove"; id: number }
  /** For one track, or all. */
  | { type: "keyframe"; track?: number }
  /** Parts carry the generation, so that those of an earlier reading can be told apart. 0 closes the tap. */
  | { type: "tap"; generation: number }
  | { type: "ask"; id: number; question: Question }
  | { type: "stop" };

/** Which RTP timestamp a track had at which time of day. */
export interface TrackClock {
  ssrc: number;
  timestamp: number;
  /** Milliseconds since 1970. */
  wallTime: number;
}

export interface Delivery {
  packets: number;
  bytes: number;
  droppedFrames: number;
  /** Sending, and not catching up. */
  live: boolean;
}

export interface Stats {
  type: "stats";
  /** Milliseconds since the quietest track's last packet. */
  quiet: number;
  bitrate: number;
  clocks: (TrackClock | null)[];
  /** Counted since the previous `stats`. */
  targets: (Delivery & { id: number })[];
}

export type Report =
  | { type: "assembled"; tracks: number; controls: Control[] }
  | { type: "probed"; caps: string[]; graph: string }
  | { type: "snapshot"; base64: string }
  /** Every track has had a packet. Said again when the caps change, or a track turns out to have B-frames. */
  | { type: "playing"; caps: string[]; clocks?: Stats["clocks"]; reordered?: boolean[] }
  | { type: "first"; id: number; packet: FirstPacket }
  | Stats
  | { type: "answer"; id: number; value?: ControlValue; error?: string }
  | { type: "failed"; message: string; missingLibrary?: boolean };
