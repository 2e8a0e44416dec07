/** The types of the core's JSON, and a feature's are in its schemas.ts. Importing a type loads no schema. */
import type { Static } from "@sinclair/typebox";
import type * as schemas from "./schemas";

/** A feature adds its own keys to these two by declaration merging. */
export interface Status extends Static<typeof schemas.Status> {
  streams: StreamStatus[];
}
export interface StreamStatus extends Static<typeof schemas.Stream> {}
/** An operator sees what is hidden from viewers, such as the whole pipeline. */
export type Audience = "operator" | "viewer";
export type RenditionStatus = Static<typeof schemas.Rendition>;
export type DestinationStatus = Static<typeof schemas.Destination>;
export type StreamState = StreamStatus["state"];
export type SessionStatus = Static<typeof schemas.Session>;
export type Protocol = SessionStatus["protocol"];
export type Control = Static<typeof schemas.Control>;
export type ControlValue = Control["value"];
export type Permissions = Static<typeof schemas.Permissions>;
export type Permission = Permissions["view"];
export type ApiError = Static<typeof schemas.ApiError>;
