/** Serves the streams to browsers by WebRTC, with WHEP. */
import type { Feature } from "../../core/feature";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
  children: { __webrtc: () => import("./child/main") },
} satisfies Feature;
