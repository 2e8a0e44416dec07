/** The JSON that the daemon serves, shared with the command-line clients and the web page. */

export const CLIENT_API_VERSION = "0.1";
export const DEFAULT_API_PORT = 9918;

export type StreamState = "idle" | "starting" | "playing" | "retrying" | "disabled";

export interface TrackStatus {
  /** `video`, `audio` or `application`. */
  media: string;
  /** The RTP encoding name, such as `H264`; for a track that is not RTP, `MP2T-raw` or its media type. */
  encoding: string;
  caps: string;
}

export interface StreamStatus {
  name: string;
  state: StreamState;
  clients: number;
  restarts: number;
  /** Why the stream is retrying; null otherwise. */
  error: string | null;
  /** The latest failure, kept after the stream has recovered. */
  last_error: string | null;
  /** With passwords masked. */
  pipeline: string;
  /** Empty until the pipeline has run once. */
  tracks: TrackStatus[];
  /** Of all tracks over the last second, in bit/s. */
  bitrate: number;
  /** The worst fraction of packets, from 0 to 1, that a viewer lately reported lost. */
  loss: number;
}

export interface Status {
  version: string;
  engine: "native" | "gst-launch";
  /** Seconds. */
  uptime: number;
  keepalive: number;
  max_clients: number;
  /** Null where the server is off. */
  rtsp_port: number | null;
  webrtc_port: number | null;
  /** The default stream comes first. */
  streams: StreamStatus[];
}

export type Protocol = "udp" | "rtsp-udp" | "rtsp-tcp" | "webrtc";

export interface SessionStatus {
  id: number;
  stream: string;
  protocol: Protocol;
  /** The address that asked. */
  caller: string;
  /** `address:port` of the first track, or the caller's address where packets travel on its own connection. */
  target: string;
  /** Seconds. */
  age: number;
  packets: number;
  bytes: number;
  dropped_frames: number;
  /** From the viewer's RTCP reports; null where it sends none. */
  loss: number | null;
  packets_lost: number | null;
  jitter_ms: number | null;
}

export type ControlValue = number | boolean | string;

export interface Control {
  /** `element.property` */
  name: string;
  type: "integer" | "number" | "boolean" | "enum" | "string";
  value: ControlValue;
  description: string;
  min?: number;
  max?: number;
  choices?: string[];
  /** For an encoder's bitrate: how many bit/s one unit of the value is. */
  bits_per_unit?: number;
}

/** `token`: with another token it would be allowed. `no`: not from there. */
export type Permission = "yes" | "token" | "no";

export interface Permissions {
  view: Permission;
  operate: Permission;
  /** Whether viewers need a token at all. */
  locked: boolean;
}

export interface ApiError {
  error: { code: string; message: string };
}

export interface CameraReply {
  status: "OK" | "ERROR";
  message: string;
  stream_url?: string;
  camera_status?: "active" | "inactive";
  streaming?: "true" | "false";
  error?: string;
}
