/** Opens an encrypted twin of each server, with the certificate that the config names. */
import type { Feature } from "../../core/feature";
import { config } from "./config";

export default {
  config,
  daemon: () => import("./daemon"),
  check: () => import("./check"),
} satisfies Feature;
