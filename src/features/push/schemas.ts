import { type Static, type TObject, Type } from "@sinclair/typebox";
import { oneOf, orNull } from "../../api/schema-parts";

export const PUSH_STATES = ["waiting", "connecting", "live", "retrying"] as const;

const Push = Type.Object({
  url: Type.String({ description: "With its keys masked." }),
  rendition: Type.String(),
  state: oneOf(PUSH_STATES, { description: "waiting: for the stream to play. live: the server takes it." }),
  error: orNull(Type.String(), "Why the last try failed, until one is live."),
  reconnects: Type.Integer({ description: "Times that it has gone live again." }),
  bytes: Type.Integer({ description: "Of the stream, given to it over all tries." }),
  dropped_frames: Type.Integer({
    description: "Frames that the link or the server was too slow for, or that a loss spoilt.",
  }),
  delay_ms: orNull(
    Type.Integer(),
    "While it is live, how long what the server has yet to acknowledge has been on its way.",
  ),
});

export type PushStatus = Static<typeof Push>;

export const STREAM_STATUS = { pushes: Type.Array(Push) };

declare module "../../api/types" {
  interface StreamStatus extends Static<TObject<typeof STREAM_STATUS>> {}
}
