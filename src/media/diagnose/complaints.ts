import type { Complaint } from "../../platform/gst/pipeline";
import { withRemedy } from "../pipeline/remedies";

/** On one line, less the source file and line that start them. */
export function detailsOf({ debug }: Complaint): string {
  return debug.split("\n").slice(1).join(" ");
}

/** A complaint in the element's own words. */
export function wordsOfComplaint(complaint: Complaint): string {
  const { source, message } = complaint;
  const details = detailsOf(complaint);
  return withRemedy(`${source}: ${details.startsWith(message) ? details : `${message} ${details}`}`.trim());
}
