import type { TProperties } from "@sinclair/typebox";
import type { Audience, Status, StreamStatus } from "../api/types";
import type { Wording } from "./http/refusals";
import type { Routes } from "./http/routes";
import type { Metric } from "./metrics/format";
import type { Stream } from "./streams/stream";

/** A feature inside the daemon. Its life runs in the order of these members. */
export interface DaemonPart {
  routes?(routes: Routes): void;
  /** How those routes say no, if not as the management API does. */
  wording?: Wording;
  /** The core refuses everyone but operators, before such a route sees the request. */
  operatorRoutes?(routes: Routes): void;
  /** The JSON schemas of what `status` and `streamStatus` give. */
  schemas?: { status?: TProperties; stream?: TProperties };

  /** Opens its ports. An error ends the daemon, before any stream or recording is touched. */
  listen?(): void;
  /** A config has been applied, at the start or by a reload, and the streams are those of that config. */
  followConfig?(): void;
  /** The daemon is up. */
  started?(): void;
  /** A reload is over, even if its config was refused. */
  reloaded?(): void;

  status?(audience: Audience): Partial<Status>;
  streamStatus?(stream: Stream, audience: Audience): Partial<StreamStatus>;
  /** Viewers may read these. */
  metrics?(): Metric[];
  /** Further host names by which a browser may reach the device. */
  hostNames?(): string[];

  /** The streams keep running until this has settled. Parts stop in the reverse order of the list. */
  stop?(): void | Promise<void>;
  /** All sessions have ended. */
  close?(): Promise<void>;
}
