/** Makes each stream a MAVLink camera. It needs the recording feature, for photos and videos. */
import type { Feature } from "../../core/feature";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
  check: () => import("./check"),
} satisfies Feature;
