import type { Audience, Status } from "../api/types";
import type { Clock } from "../platform/base/clock";
import type { Emitter } from "../platform/base/emitter";
import type { Warnings } from "../platform/base/warnings";
import type { Endpoint } from "../platform/libc/address";
import type { Access } from "./access/access";
import type { Config } from "./config/config";
import type { Deliveries } from "./delivery/delivery";
import type { Engine } from "./engine/engine";
import type { Metric } from "./metrics/format";
import type { ConnectionLimit } from "./net/connection-limit";
import type { FindConnection, SecureListener } from "./net/listening";
import type { Overload } from "./sessions/overload";
import type { Sessions } from "./sessions/sessions";
import type { Snapshots } from "./sessions/snapshot";
import type { Streams } from "./streams/streams";
import type { Transcoding } from "./streams/transcoding";

/** The daemon's TCP servers, by the scheme of their URLs. */
export interface Ports {
  /** Those that are open now. */
  readonly open: Map<string, number>;
  /** How a server would open its encrypted twin, such as "rtsps", given a certificate. */
  readonly secureListeners: Map<string, SecureListener>;
  readonly connections: Pick<ConnectionLimit, "watch">;
}

/** What a feature offers to the features after it in the list. Each adds its member by declaration merging. */
// biome-ignore lint/suspicious/noEmptyInterface: a type alias cannot be merged into
export interface Offered {}

/** What the HTTP server and the features are given. Each member works when taken off the object. */
export interface Services {
  /** The current one: a reload replaces it. */
  config(): Config;
  readonly clock: Clock;
  readonly engine: Engine;
  readonly access: Access;
  readonly streams: Streams;
  readonly deliveries: Deliveries;
  readonly sessions: Sessions;
  readonly transcoding: Transcoding;
  readonly snapshots: Snapshots;
  readonly overload: Overload;
  readonly ports: Ports;
  readonly offered: Offered;
  status(audience: Audience): Status;
  metrics(): Metric[];
  /** Those of the daemon as a whole, which the status shows. */
  readonly warnings: Warnings;
  readonly statusChanged: Emitter;
  readonly findConnection: FindConnection;
  /** Whether this connection to our `port`, over loopback, is one of a person, root or the daemon's own user. */
  isTrustedConnection(peer: Endpoint, port: number): boolean;
}
