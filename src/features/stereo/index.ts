/** Names a stereo pair in the status, and measures how far apart its cameras take their frames. */
import type { Feature } from "../../core/feature";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
} satisfies Feature;
