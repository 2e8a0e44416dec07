import { withRemedy } from "../../common/pipeline/remedies";
import type { Complaint } from "../gst/pipeline";

/** A complaint in the element's own words, less the source file and line that start its details. */
export function wordsOfComplaint({ source, message, debug }: Complaint): string {
  return withRemedy(`${source}: ${message} ${debug.split("\n").slice(1).join(" ")}`.trim());
}
