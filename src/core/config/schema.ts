/** Every key, once: its reader, its default, and whether a reload can apply it. */
import { FLIPS } from "../../api/constants";
import { listenAddress, peerAddress, systemId, urlHost } from "../../features/mavlink/config";
import { pushTargets } from "../../features/push/config";
import * as values from "./values";

export const DEFAULT_PIPELINE = "videotestsrc ! x264enc ! rtph264pay name=stream";
export const DEFAULT_RTSP_PORT = 8554;
const DEFAULT_KEEPALIVE_S = 60;

export interface Key<Value = unknown> {
  read: values.Reader<Value>;
  fallback: Value;
  needsRestart: boolean;
}

function key<Value>(read: values.Reader<Value>, fallback: NoInfer<Value>): Key<Value> {
  return { read, fallback, needsRestart: false };
}

function optional<Value>(read: values.Reader<Value>): Key<Value | undefined> {
  return key<Value | undefined>(read, undefined);
}

function atStart<Value>(definition: Key<Value>): Key<Value> {
  return { ...definition, needsRestart: true };
}

/** The keys of a [stream.NAME] section, which [main] takes too. */
export const STREAM_KEYS = {
  pipeline: key(values.matching(/\S/, "a GStreamer pipeline or a URL"), DEFAULT_PIPELINE),
  /** As text. It is split once it is known that the pipeline reads it. */
  command: optional(String),
  /** Its default depends on the pipeline. */
  on_demand: optional(values.boolean),
  linger: key(values.seconds, 3),
  stall_timeout: key(values.seconds, 10),
  destinations: key(values.list(values.destination), []),
  push: key(pushTargets, []),
  multicast_ttl: key(values.integer(0, 255), 1),
  multicast_interface: optional(values.matching(/^[^\s/]{1,45}$/, "a network interface such as eth0")),
  controls: optional(
    values.list(
      values.matching(/^[\w-]+(\.[\w-]+){1,2}$/, "element.property, such as encoder.bitrate, or element.pad.property"),
    ),
  ),
  adaptive_bitrate: optional(values.bitrateRange),
  transcode: key(values.autoOrOff, "auto"),
};

/** The keys of a [rendition.NAME] section. One that is not set follows the source. */
export const RENDITION_KEYS = {
  height: optional(values.height),
  bitrate: optional(values.kilobits),
  framerate: optional(values.framerate),
  /** Undefined stands for all. */
  streams: optional(values.streamNames),
  pipeline: optional(values.matching(/\S/, "GStreamer elements from raw video to a payloader")),
};

const streamName = values.matching(/^\S+$/, "a stream's name");
const flip = values.choice(...FLIPS);

export const SECTIONS = {
  main: {
    keepalive: key((text) => values.seconds(text) || DEFAULT_KEEPALIVE_S, DEFAULT_KEEPALIVE_S),
    max_clients: key(values.integer(1, 4096), 64),
    max_transcodes: key(values.integer(0, 64), 4),
    engine: atStart(key(values.choice("auto", "native", "gst-launch"), "auto")),
  },
  api: {
    port: atStart(key(values.port, 9918)),
    bind: atStart(optional(values.bindAddress)),
    view_token: optional(values.token),
    admin_token: optional(values.token),
    allow_targets: optional(values.list(values.network)),
    allow_origins: key(values.list(values.origin), []),
  },
  rtsp: {
    enabled: atStart(key(values.boolean, true)),
    /** Undefined stands for DEFAULT_RTSP_PORT, which may be taken without ending the daemon. */
    port: atStart(optional(values.port)),
    retransmission: key(values.autoOnOrOff, "auto"),
  },
  webrtc: {
    enabled: atStart(key(values.boolean, true)),
    port: atStart(optional(values.port)),
    ice_servers: atStart(key(values.list(values.iceServer), [])),
  },
  tls: {
    certificate: optional(values.file),
    key: optional(values.file),
    port: atStart(key(values.port, 9919)),
    rtsp_port: atStart(key(values.port, 8322)),
    only: atStart(key(values.boolean, false)),
  },
  camera: { autostart: atStart(key(values.boolean, true)) },
  recording: {
    /** Its default depends on the environment. */
    folder: optional(values.folder),
    mode: key(values.choice("command", "always"), "command"),
    /** Undefined stands for all. */
    streams: optional(values.streamNames),
    pre_roll: key(values.secondsWithin(0, 600), 0),
    segment: key(values.secondsWithin(1, 86_400), 600),
    min_free: key(values.bytes, 500e6),
    when_full: key(values.choice("stop", "delete_oldest"), "stop"),
  },
  stereo: {
    /** Undefined stands for the streams of those names. */
    left: optional(streamName),
    right: optional(streamName),
    /** One picture that holds both eyes, in the place of `left` and `right`. */
    stream: optional(streamName),
    layout: key(values.choice("side-by-side", "top-bottom"), "side-by-side"),
    flip_left: key(flip, "none"),
    flip_right: key(flip, "none"),
  },
  mavlink: {
    connect: optional(peerAddress),
    listen: optional(listenAddress),
    /** Undefined stands for the autopilot's. */
    system_id: optional(systemId),
    host: optional(urlHost),
  },
  discovery: {
    enabled: key(values.boolean, true),
    name: key(values.serviceName, "Ros3D Streaming"),
    backend: key(values.choice("auto", "avahi", "mdns"), "auto"),
  },
};

export type SectionName = keyof typeof SECTIONS;
export type ValuesOf<Keys> = { [Name in keyof Keys]: Keys[Name] extends Key<infer Value> ? Value : never };

/** The keys that a section takes, by its canonical name: "api", "stream.left". */
export function keysOf(section: string): Record<string, Key> | undefined {
  if (section.startsWith("stream.")) return STREAM_KEYS;
  if (section.startsWith("rendition.")) return RENDITION_KEYS;
  if (section === "main") return { ...STREAM_KEYS, ...SECTIONS.main };
  return Object.hasOwn(SECTIONS, section) ? SECTIONS[section as SectionName] : undefined;
}
