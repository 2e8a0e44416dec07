import { withRemedy } from "../../common/pipeline/remedies";
import type { Complaint } from "../gst/pipeline";

/** A complaint in the element's own words, less the source file and line that start its details. */
export function wordsOfComplaint({ source, message, debug }: Complaint): string {
  const details = debug.split("\n").slice(1).join(" ");
  return withRemedy(`${source}: ${details.startsWith(message) ? details : `${message} ${details}`}`.trim());
}
