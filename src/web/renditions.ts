/** A stream's renditions, in words. */
import type { RenditionStatus } from "../api/types";
import { bitrateText, plural } from "../api/wording";

export function renditionText(rendition: RenditionStatus): string {
  const { name, state, error, encoding, width, height, bitrate, clients } = rendition;
  const size = width && height ? `${width}×${height}` : height && `${height}p`;
  const states = {
    idle: "not running",
    starting: "starting",
    playing: `${bitrateText(bitrate)} · ${plural(clients, "viewer")}`,
    retrying: `failing: ${error}`,
  };
  return `${name}: ${[encoding, size, states[state]].filter(Boolean).join(" · ")}`;
}

/** A line for each automatic one, which costs the device an encoder that the pipeline could save it. */
export function conversionsText(renditions: RenditionStatus[]): string {
  return renditions
    .filter(({ automatic, state }) => automatic && state !== "retrying")
    .map(({ name, media, reason }) => `The device is converting the ${media} (${name}): ${reason}`)
    .join("\n");
}
