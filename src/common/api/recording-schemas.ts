/** The JSON of the recording routes. */
import { Type } from "@sinclair/typebox";
import { oneOf, orNull } from "./schema-parts";

const CAPTURED = "When its first frame was captured, in ISO 8601 and UTC.";
const RecordingType = oneOf(["video", "photo"], { error: "type must be video or photo" });

/** What a manifest and the API have in common. */
export const RecordingFacts = Type.Object({
  id: Type.String(),
  name: Type.String({ description: "Free text, which may be empty." }),
  type: RecordingType,
  state: oneOf(["recording", "finished", "interrupted", "failed"]),
  error: orNull(Type.String(), "Why it failed, or what it lacks."),
  started: Type.String({ description: CAPTURED }),
  duration: Type.Number({ description: "Seconds." }),
  streams: Type.Array(Type.String()),
  lost_frames: Type.Integer({ description: "Frames that could not be written in time." }),
});

export const Recording = Type.Object({
  ...RecordingFacts.properties,
  thumbnail: orNull(Type.String(), "The path of a small JPEG."),
  files: Type.Array(
    Type.Object({
      stream: Type.String(),
      url: Type.String({ description: "A path from the root." }),
      bytes: Type.Integer(),
      started: Type.String({ description: CAPTURED }),
      duration: Type.Number({ description: "Seconds." }),
    }),
  ),
});

export const Recordings = Type.Object({
  recordings: Type.Array(Recording, { description: "The newest first." }),
  next: orNull(Type.String(), "The `before` of the next page."),
  free_bytes: Type.Integer(),
  seconds_left: orNull(
    Type.Integer(),
    "Until min_free is reached, at the present bitrates. Null while the streams are idle.",
  ),
  in_progress: Type.Array(Recording, { description: "Those being recorded, whichever page they are on." }),
});

export const RecordingsInProgress = Type.Object({ in_progress: Type.Array(Recording) });

const NOT_STREAMS = "streams must be a list of one or more stream names";

export const NewRecording = Type.Object(
  {
    name: Type.Optional(Type.String({ maxLength: 200, error: "name must be a text of at most 200 characters" })),
    streams: Type.Optional(
      Type.Array(Type.String({ error: NOT_STREAMS }), { minItems: 1, maxItems: 64, error: NOT_STREAMS }),
    ),
    type: Type.Optional(RecordingType),
  },
  { error: "the body must be an object, with name, streams or type" },
);
