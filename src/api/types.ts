/** The types of the API's JSON. Importing them loads no schema, so the page and the client commands stay small. */
import type { Static } from "@sinclair/typebox";
import type * as camera from "../features/camera-control/schemas";
import type * as recording from "../features/recording/schemas";
import type * as schemas from "./schemas";

/** A feature adds its own keys to these two by declaration merging. */
export interface Status extends Static<typeof schemas.Status> {
  streams: StreamStatus[];
}
export interface StreamStatus extends Static<typeof schemas.Stream> {}
/** An operator sees what is hidden from viewers, such as the whole pipeline. */
export type Audience = "operator" | "viewer";
export type StereoStatus = NonNullable<Status["stereo"]>;
export type RenditionStatus = Static<typeof schemas.Rendition>;
export type DestinationStatus = Static<typeof schemas.Destination>;
export type PushStatus = StreamStatus["pushes"][number];
export type StreamState = StreamStatus["state"];
export type TrackStatus = Static<typeof schemas.Track>;
export type SessionStatus = Static<typeof schemas.Session>;
export type Protocol = SessionStatus["protocol"];
export type Control = Static<typeof schemas.Control>;
export type ControlValue = Control["value"];
export type Permissions = Static<typeof schemas.Permissions>;
export type Permission = Permissions["view"];
export type ApiError = Static<typeof schemas.ApiError>;
export type CameraReply = Static<typeof camera.CameraReply>;
export type Recording = Static<typeof recording.Recording>;
export type RecordingsInProgress = Static<typeof recording.RecordingsInProgress>;
export type RecordingPage = Static<typeof recording.Recordings>;
export type NewRecording = Static<typeof recording.NewRecording>;
export type RecordingChanges = Static<typeof recording.RecordingChanges>;
