import type { Status } from "../api/types";
import type { Camera } from "../features/camera-control/camera";
import type { Mp4Viewers } from "../features/live-mp4/viewers";
import type { Recordings } from "../features/recording/recordings";
import type { Totals } from "../media/rtp/consumer";
import type { Clock } from "../platform/base/clock";
import type { Emitter } from "../platform/base/emitter";
import type { Load } from "../platform/base/load";
import type { Warnings } from "../platform/base/warnings";
import type { Endpoint } from "../platform/libc/address";
import type { Access } from "./access/access";
import type { Config } from "./config/config";
import type { FindConnection } from "./net/listening";
import type { Sessions } from "./sessions/sessions";
import type { Snapshots } from "./sessions/snapshot";
import type { Stream } from "./streams/stream";
import type { Streams } from "./streams/streams";
import type { Transcoding } from "./streams/transcoding";

/** What the servers are given. They speak one protocol each, and leave every decision to these. */
export interface Services {
  /** The current one: a reload replaces it. */
  config(): Config;
  readonly clock: Clock;
  readonly access: Access;
  readonly streams: Streams;
  readonly sessions: Sessions;
  readonly transcoding: Transcoding;
  mp4Viewers(): Promise<Mp4Viewers>;
  readonly snapshots: Snapshots;
  /** The same, for a server that records or tells of recordings. */
  withRecordings(): Promise<RecordingServices>;
  readonly camera: Camera;
  /** As an operator sees it. */
  status(): Status;
  /** Those of the daemon as a whole, which the status shows. */
  readonly warnings: Warnings;
  readonly statusChanged: Emitter;
  /** What has been sent of a stream, to all of its viewers. */
  totalsOf(stream: Stream): Totals;
  /** Throws when a further viewer would leave too few descriptors for requests and workers. */
  requireRoom(): void;
  /** How busy a process of the server's own is with sending. */
  noteLoad(sender: "webrtc", load: Load): void;
  /** The daemon waits for this when it stops, once all sessions have ended. */
  atExit(finish: () => Promise<void>): void;
  readonly findConnection: FindConnection;
  /** Whether this connection to our `port`, over loopback, is one of a person, root or the daemon's own user. */
  isTrustedConnection(peer: Endpoint, port: number): boolean;
}

export interface RecordingServices extends Services {
  readonly recordings: Recordings;
}
