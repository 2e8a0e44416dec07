/** The core's own keys. A feature's are in its config.ts. */
import { DEFAULT_API_PORT } from "../../api/constants";
import { addSecret, addSecretsIn } from "../../platform/base/redact";
import { AT_START, key, optional, renditionsIn } from "./key";
import * as values from "./values";

export const DEFAULT_PIPELINE = "videotestsrc ! x264enc ! rtph264pay name=stream";
const DEFAULT_KEEPALIVE_S = 60;

const MAY_HOLD_URLS = { noteSecrets: ({ typed }: { typed: string }) => addSecretsIn(typed) };
const token = optional(values.token, { isVital: true, noteSecrets: ({ expanded }) => addSecret(expanded) });

/** The keys of a [stream.NAME] section, which [main] takes too. */
export const STREAM_KEYS = {
  pipeline: key(values.matching(/\S/, "a GStreamer pipeline or a URL"), DEFAULT_PIPELINE, {
    isVital: true,
    ...MAY_HOLD_URLS,
  }),
  /** As text. It is split once it is known that the pipeline reads it. */
  command: optional(String, MAY_HOLD_URLS),
  fingerprint: optional(values.fingerprint),
  /** Its default depends on the pipeline. */
  on_demand: optional(values.boolean),
  linger: key(values.seconds, 3),
  stall_timeout: key(values.seconds, 10),
  destinations: key(values.list(values.destination), [], { renditionsIn }),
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

export const SECTIONS = {
  main: {
    keepalive: key((text) => values.seconds(text) || DEFAULT_KEEPALIVE_S, DEFAULT_KEEPALIVE_S),
    max_clients: key(values.integer(1, 4096), 64),
    max_transcodes: key(values.integer(0, 64), 4),
    engine: key(values.choice("auto", "native", "gst-launch"), "auto", AT_START),
  },
  api: {
    port: key(values.port, DEFAULT_API_PORT, AT_START),
    bind: optional(values.bindAddress, AT_START),
    view_token: token,
    admin_token: token,
    allow_targets: optional(values.list(values.network)),
    allow_origins: key(values.list(values.origin), []),
  },
};
