/** Serves a stream as fragmented MP4, for where WebRTC does not get through. */
import type { Feature } from "../../core/feature";

export default {
  daemon: () => import("./daemon"),
  children: { __muxer: () => import("./child/run") },
} satisfies Feature;
