/** Publishes streams to RTSP, SRT and RTMP servers. */
import type { Feature } from "../../core/feature";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
  check: () => import("./check"),
  children: { __pusher: () => import("./child/run") },
} satisfies Feature;
