/** Takes, photos and the loop, and the folder that keeps them. */
import type { Feature } from "../../core/feature";
import { RECORD } from "./cli/commands";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
  check: () => import("./check"),
  children: { __recorder: () => import("./child/run"), __clipper: () => import("./footage/child") },
  commands: [{ ...RECORD, load: () => import("./cli/record") }],
} satisfies Feature;
