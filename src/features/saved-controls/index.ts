/** Keeps the values of a stream's controls in a file, so that they outlast the daemon and the camera's power. */
import type { Feature } from "../../core/feature";

export default {
  daemon: () => import("./daemon"),
  check: () => import("./check"),
} satisfies Feature;
