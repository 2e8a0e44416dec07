/** Serves the streams by RTSP. */
import type { Feature } from "../../core/feature";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
} satisfies Feature;
