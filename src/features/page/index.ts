/** Serves the web page, which is in src/web. */
import type { Feature } from "../../core/feature";

export default {
  daemon: () => import("./daemon"),
} satisfies Feature;
