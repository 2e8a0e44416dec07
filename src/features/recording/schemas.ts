/** The JSON of the recording routes. */
import { type Static, type TObject, Type } from "@sinclair/typebox";
import { oneOf, orNull } from "../../api/schema-parts";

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

/** A manifest may lack these. */
export const RecordingMarks = Type.Object({
  loop: Type.Boolean({ description: "It is a part of what mode = always records, and no take." }),
  keep: Type.Boolean({ description: "delete_oldest spares it." }),
  clock_step: Type.Number({ description: "Seconds by which its times were corrected when the device's date was set." }),
  start_command: orNull(Type.String(), "When the command came that started a take or a series of photos."),
  stop_command: orNull(Type.String(), "When the command came that stopped it. Null if something else ended it."),
});

export const DataFileFacts = Type.Object({
  bytes: Type.Integer(),
  started: Type.String({
    description: "From when it has messages. The first of a topic may be an older one that still held.",
  }),
  duration: Type.Number({ description: "Seconds, up to its latest message." }),
  finished: Type.Boolean(),
  topics: Type.Array(Type.String(), { description: 'Those of commands end in " (command)".' }),
  clock_step: Type.Optional(Type.Number({ description: "Seconds to add to its times, since the date was set later." })),
});

export const Recording = Type.Object({
  ...RecordingFacts.properties,
  ...RecordingMarks.properties,
  thumbnail: orNull(Type.String(), "The path of a small JPEG."),
  files: Type.Array(
    Type.Object({
      stream: Type.String(),
      url: Type.String({ description: "A path from the root." }),
      bytes: Type.Integer(),
      started: Type.String({ description: CAPTURED }),
      duration: Type.Number({ description: "Seconds." }),
      finished: Type.Boolean({ description: "Until it is, the file grows, and its figures lag." }),
      format: Type.Optional(Type.String({ description: "Equal for the files that can be joined in one clip." })),
      track: Type.Optional(Type.Integer({ description: "Only for the files of a stream's further tracks, from 1." })),
    }),
  ),
  data_files: Type.Array(Type.Object({ url: Type.String(), ...DataFileFacts.properties }), {
    description: "Its messages and commands as JSON lines, or for a series of photos, photos.csv.",
  }),
});

const LoopState = oneOf(["off", "running", "retrying", "stopped"], {
  description: "off: the config has none. retrying: it cannot record, and a warning says why. stopped: by an operator.",
});

export const RecordingPage = Type.Object({
  recordings: Type.Array(Recording, { description: "The newest first." }),
  next: orNull(Type.String(), "The `before` of the next page."),
  free_bytes: Type.Integer(),
  seconds_left: orNull(
    Type.Integer(),
    "Until min_free is reached, at the present bitrates. Null while the streams are idle, or with folder_error.",
  ),
  folder_error: orNull(Type.String(), "Why nothing can be recorded in the folder."),
  in_progress: Type.Array(Recording, { description: "Those being recorded, whichever page they are on." }),
  loop: LoopState,
});

export const RecordingsInProgress = Type.Object({ in_progress: Type.Array(Recording), loop: LoopState });

const NOT_STREAMS = "streams must be a list of one or more stream names";

const Name = Type.Optional(Type.String({ maxLength: 200, error: "name must be a text of at most 200 characters" }));

export const NewRecording = Type.Object(
  {
    name: Name,
    streams: Type.Optional(
      Type.Array(Type.String({ error: NOT_STREAMS }), { minItems: 1, maxItems: 64, error: NOT_STREAMS }),
    ),
    type: Type.Optional(RecordingType),
    every: Type.Optional(
      Type.Number({
        minimum: 0.2,
        maximum: 86_400,
        description: "For photos: take one every so many seconds until the recording is stopped.",
        error: "every must be a number of seconds from 0.2 to 86400",
      }),
    ),
    loop: Type.Optional(Type.Boolean({ description: "Resume the loop.", error: "loop must be true or false" })),
  },
  { error: "the body must be an object, with name, streams, type, every or loop" },
);

export const RecordingChanges = Type.Object(
  { name: Name, keep: Type.Optional(Type.Boolean({ error: "keep must be true or false" })) },
  { error: "the body must be an object, with name or keep" },
);

export const Footage = Type.Object({
  spans: Type.Array(
    Type.Object({
      stream: Type.String(),
      started: Type.String({ description: CAPTURED }),
      duration: Type.Number({ description: "Seconds." }),
    }),
    { description: "By stream, and in order of time. Each has one format, and no gap between its files." },
  ),
});

export const STREAM_STATUS = {
  recording: Type.Boolean({ description: "Whether it is part of a recording in progress." }),
};

declare module "../../api/types" {
  interface StreamStatus extends Static<TObject<typeof STREAM_STATUS>> {}
}

export type Recording = Static<typeof Recording>;
export type RecordingPage = Static<typeof RecordingPage>;
export type RecordingsInProgress = Static<typeof RecordingsInProgress>;
export type NewRecording = Static<typeof NewRecording>;
export type RecordingChanges = Static<typeof RecordingChanges>;
export type Footage = Static<typeof Footage>;
