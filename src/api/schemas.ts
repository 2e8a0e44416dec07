/** The JSON that the core takes and serves. Validation, the types in types.ts and the OpenAPI document all come from here. */
import { type TProperties, Type } from "@sinclair/typebox";
import { PROTOCOLS, RENDITION_STATES, STREAM_STATES } from "./constants";
import { oneOf, orNull } from "./schema-parts";

export const Track = Type.Object({
  media: Type.String({ description: "video, audio or application." }),
  encoding: Type.String({
    description: "The RTP encoding name, such as H264; for a track that is not RTP, MP2T-raw or its media type.",
  }),
  caps: Type.String(),
});

const WARNINGS = Type.Array(Type.String(), { description: "What is wrong while video still flows." });

const FROM_REPORTS = "From the viewer's RTCP reports; null where it sends none.";

export const Destination = Type.Object({
  destination: Type.String({ description: "host:port or host:port/RENDITION, as in the config." }),
  target: orNull(Type.String(), "The address and port that it is sent to now."),
  error: orNull(Type.String(), "Why nothing is sent."),
  packets: Type.Integer(),
  bytes: Type.Integer(),
  loss: orNull(Type.Number(), FROM_REPORTS),
});

const ONCE_RUN = "Null until it has run.";

export const Rendition = Type.Object({
  name: Type.String(),
  state: oneOf(RENDITION_STATES),
  clients: Type.Integer(),
  error: orNull(Type.String(), "Why it is retrying."),
  automatic: Type.Boolean({
    description: "It was made for a browser or a push, is listed while it runs, and cannot be asked for.",
  }),
  reason: orNull(Type.String(), "Why an automatic one is needed, and how the pipeline could avoid it."),
  media: oneOf(["video", "audio"]),
  encoding: orNull(Type.String(), ONCE_RUN),
  encoder: orNull(Type.String(), `The GStreamer element. ${ONCE_RUN}`),
  source: orNull(oneOf(["raw", "decoded"]), `raw: from in front of the pipeline's encoder. ${ONCE_RUN}`),
  width: orNull(Type.Integer(), ONCE_RUN),
  height: orNull(Type.Integer(), "As configured, until it has run."),
  framerate: orNull(Type.Number(), "As configured, until it has run."),
  bitrate: Type.Integer({ description: "Over the last second, in bit/s." }),
  dropped_frames: Type.Integer({ description: "Frames that its encoder was too slow for." }),
});

export const Stream = Type.Object({
  name: Type.String(),
  state: oneOf(STREAM_STATES),
  clients: Type.Integer(),
  restarts: Type.Integer(),
  error: orNull(Type.String(), "Why the stream is retrying."),
  last_error: orNull(Type.String(), "The latest failure, kept after the stream has recovered."),
  last_error_at: orNull(Type.String(), "When that was, in ISO 8601 and UTC."),
  pipeline: Type.String({ description: "With passwords masked." }),
  tracks: Type.Array(Track, { description: "Empty until the pipeline has run once." }),
  bitrate: Type.Integer({ description: "Of all tracks over the last second, in bit/s." }),
  loss: Type.Number({ description: "The worst fraction of packets, from 0 to 1, that a viewer lately reported lost." }),
  loss_reported: Type.Boolean({ description: "False while no viewer reports, when `loss` is 0 and means nothing." }),
  renditions: Type.Array(Rendition, { description: "Its further encodings, besides main." }),
  destinations: Type.Array(Destination),
  warnings: WARNINGS,
});

export const Status = Type.Object({
  version: Type.String(),
  engine: oneOf(["native", "gst-launch"]),
  uptime: Type.Number({ description: "Seconds." }),
  keepalive: Type.Number({ description: "Seconds." }),
  max_clients: Type.Integer(),
  streams: Type.Array(Stream, { description: "The default stream comes first." }),
  warnings: WARNINGS,
});

export const Session = Type.Object({
  id: Type.Integer(),
  number: Type.Integer({ description: "Counts the sessions since the start. The metrics name a viewer by it." }),
  stream: Type.String(),
  rendition: Type.String({ description: "The one whose video it gets: main, a configured one, or an automatic one." }),
  auto: Type.Boolean({ description: "Whether `rendition` follows its link." }),
  protocol: oneOf(PROTOCOLS),
  caller: Type.String({ description: "The address that asked." }),
  target: Type.String({
    description: "address:port of the first track, or the caller's address where packets travel on its own connection.",
  }),
  age: Type.Integer({ description: "Seconds." }),
  packets: Type.Integer(),
  bytes: Type.Integer(),
  dropped_frames: Type.Integer(),
  loss: orNull(Type.Number(), FROM_REPORTS),
  packets_lost: orNull(Type.Integer(), FROM_REPORTS),
  jitter_ms: orNull(Type.Number(), FROM_REPORTS),
  round_trip_ms: orNull(Type.Number(), "From its RTCP reports, or its TCP connection; null where neither tells."),
  resent_packets: Type.Integer({ description: "Packets that it asked for again, and was sent." }),
  loss_after_repair: orNull(Type.Number(), `The fraction of packets that resending did not mend. ${FROM_REPORTS}`),
});

export const Sessions = Type.Object({ sessions: Type.Array(Session) });

/** A property that is infinite or not a number has no JSON value. */
export const controlValue = (description?: string) =>
  Type.Unsafe<number | boolean | string>(Type.Unknown({ type: ["number", "boolean", "string"], description }));

export const Control = Type.Object({
  name: Type.String({ description: "element.property" }),
  type: oneOf(["integer", "number", "boolean", "enum", "string"]),
  value: controlValue(),
  description: Type.String(),
  min: Type.Optional(Type.Number()),
  max: Type.Optional(Type.Number()),
  choices: Type.Optional(Type.Array(Type.String())),
  bits_per_unit: Type.Optional(
    Type.Integer({ description: "For a bitrate: how many bit/s one unit of the value is." }),
  ),
  driver_default: Type.Optional(controlValue("For a V4L2 camera's control: the driver's default.")),
  extra_controls_value: Type.Optional(
    controlValue("For a V4L2 camera's control: its value in extra-controls, if any."),
  ),
  inactive: Type.Optional(Type.Boolean({ description: "For a V4L2 camera's control: an automatic mode sets it now." })),
});

export const Controls = Type.Object({ controls: Type.Array(Control) });

const NOT_A_NEW_VALUE = 'the body must be {"value": …}';

export const NewValue = Type.Object(
  { value: Type.Union([Type.Number(), Type.Boolean(), Type.String()], { error: NOT_A_NEW_VALUE }) },
  { error: NOT_A_NEW_VALUE },
);

const Permission = oneOf(["yes", "token", "no"], {
  description: "token: with another token it would be allowed. no: not from there.",
});

export const Permissions = Type.Object({
  view: Permission,
  operate: Permission,
  locked: Type.Boolean({ description: "Whether viewers need a token at all." }),
});

export const KeyFrame = Type.Object({ requested: Type.Boolean() });

export const ApiError = Type.Object({ error: Type.Object({ code: Type.String(), message: Type.String() }) });

/** By their names in the OpenAPI document. `added` is what the features add to the status. */
export function modelsWith(added: { status?: TProperties; stream?: TProperties }[]) {
  const WholeStream = Type.Object(Object.assign({}, Stream.properties, ...added.map(({ stream }) => stream)));
  const streams = Type.Array(WholeStream, { description: Status.properties.streams.description });
  return {
    Status: Type.Object(
      Object.assign({}, Status.properties, { streams }, ...added.map(({ status }) => status)),
    ) as typeof Status,
    Stream: WholeStream as typeof Stream,
    Rendition,
    Sessions,
    Session,
    Controls,
    Control,
    NewValue,
    Permissions,
    KeyFrame,
    Error: ApiError,
  };
}
