/** Messages on the capture clock: from the device to viewers and recordings, and operators' commands back. */
import type { Feature } from "../../core/feature";
import { config } from "./config";

export default { config, daemon: () => import("./daemon") } satisfies Feature;
