/** The camera commands, with which fleet software enables the default stream, and the viewer's service that sends them. */
import type { Feature } from "../../core/feature";
import { CTL, ENDPOINT } from "./cli/commands";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
  commands: [
    { ...ENDPOINT, load: () => import("./cli/endpoint") },
    { ...CTL, load: () => import("./cli/ctl") },
  ],
} satisfies Feature;
