/** Announces the device by Zeroconf, and finds other devices. */
import type { Feature } from "../../core/feature";
import { DISCOVER } from "./cli/commands";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
  commands: [{ ...DISCOVER, load: () => import("./cli/discover") }],
  serviceFile: () => import("./service-file"),
  finder: () => import("./finder"),
} satisfies Feature;
