import type { StreamStatus } from "../api/types";
import type { Showing } from "./player";

/** Why a stream's picture is not live, by what the device says of it and what its player shows. Nothing if it is. */
export function troubleOf(
  showing: Showing,
  stream: StreamStatus | undefined,
  isDeviceLost: boolean,
): string | undefined {
  if (showing.kind === "dropped") return "An operator has dropped this viewer.";
  // The status may be a second old, and frames that come prove it wrong.
  if (showing.kind === "video" && showing.frozenS === undefined) return undefined;
  if (isDeviceLost) return "No picture: the device does not answer";
  if (stream?.state === "disabled") return "The camera is switched off.";
  if (stream?.state === "retrying") return `No picture: ${stream.error}`;
  if (showing.kind === "video") return `No ${showing.hasVideo ? "new frame" : "audio"} for ${showing.frozenS} s`;
  return showing.kind === "nothing" ? showing.why : undefined;
}
