/** The JSON of api/types.ts as JSON Schema. The types' keys are checked by the compiler, and the replies by a test. */
import type {
  ApiError,
  CameraReply,
  Control,
  Permissions,
  SessionStatus,
  Status,
  StreamStatus,
  TrackStatus,
} from "../../../common/api/types";

type Schema = Record<string, unknown>;

const string = { type: "string" };
const integer = { type: "integer" };
const number = { type: "number" };
const boolean = { type: "boolean" };
const value = { type: ["number", "boolean", "string"] };
const orNull = ({ type }: Schema): Schema => ({ type: [type, "null"] });
const oneOf = (...choices: string[]): Schema => ({ type: "string", enum: choices });
const listOf = (items: Schema): Schema => ({ type: "array", items });

export const reference = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

function object<Shape>(properties: Record<keyof Shape, Schema>, optional: (keyof Shape)[] = []): Schema {
  const required = Object.keys(properties).filter((key) => !optional.includes(key as keyof Shape));
  return { type: "object", properties, required };
}

const permission = oneOf("yes", "token", "no");

export const SCHEMAS: Record<string, Schema> = {
  Status: object<Status>({
    version: string,
    engine: oneOf("native", "gst-launch"),
    uptime: number,
    keepalive: number,
    max_clients: integer,
    rtsp_port: orNull(integer),
    webrtc_port: orNull(integer),
    streams: listOf(reference("Stream")),
  }),
  Stream: object<StreamStatus>({
    name: string,
    state: oneOf("idle", "starting", "playing", "retrying", "disabled"),
    clients: integer,
    restarts: integer,
    error: orNull(string),
    last_error: orNull(string),
    pipeline: string,
    tracks: listOf(object<TrackStatus>({ media: string, encoding: string, caps: string })),
    bitrate: integer,
    loss: number,
  }),
  Sessions: object({ sessions: listOf(reference("Session")) }),
  Session: object<SessionStatus>({
    id: integer,
    stream: string,
    protocol: oneOf("udp", "rtsp-udp", "rtsp-tcp", "webrtc"),
    caller: string,
    target: string,
    age: integer,
    packets: integer,
    bytes: integer,
    dropped_frames: integer,
    loss: orNull(number),
    packets_lost: orNull(integer),
    jitter_ms: orNull(number),
  }),
  Controls: object({ controls: listOf(reference("Control")) }),
  Control: object<Control>(
    {
      name: string,
      type: oneOf("integer", "number", "boolean", "enum", "string"),
      value,
      description: string,
      min: number,
      max: number,
      choices: listOf(string),
      bits_per_unit: integer,
    },
    ["min", "max", "choices", "bits_per_unit"],
  ),
  NewValue: object({ value }),
  Permissions: object<Permissions>({ view: permission, operate: permission, locked: boolean }),
  KeyFrame: object({ requested: boolean }),
  CameraCommand: object({ command: oneOf("INIT", "START_STREAM", "STOP_STREAM", "STATUS") }),
  CameraReply: object<CameraReply>(
    {
      status: oneOf("OK", "ERROR"),
      message: string,
      stream_url: string,
      camera_status: oneOf("active", "inactive"),
      streaming: oneOf("true", "false"),
      error: string,
    },
    ["stream_url", "camera_status", "streaming", "error"],
  ),
  Error: object<ApiError>({ error: object<ApiError["error"]>({ code: string, message: string }) }),
};
