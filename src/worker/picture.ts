import { formatOf } from "../media/rtp/caps";
import { withDisplay } from "../media/rtp/display";
import type { Pad } from "../platform/gst/element";
import type { AssembledTrack } from "./assemble";
import { displayAt, mainInput, upstreamOf } from "./upstream";

const SHAPE_FIELDS = ["width", "height", "framerate", "pixel-aspect-ratio"];

/** The pads by which each track's video, or else its first input, reaches it, nearest first. */
export function inputPadsOf(tracks: AssembledTrack[]): Pad[] {
  return tracks.flatMap(({ element }) => upstreamOf(element)).flatMap((element) => mainInput(element) ?? []);
}

/** The size and rate of the first video, as caps. RTP's own lack them, so they are from the nearest pad that has them. */
export function pictureCapsOf(tracks: AssembledTrack[]): string | undefined {
  for (const { caps, element } of inputPadsOf(tracks)) {
    const { media, fields } = formatOf(caps);
    if (!/^(video|image)$/.test(media) || !Number(fields.get("width")) || !Number(fields.get("height"))) continue;
    const given = SHAPE_FIELDS.filter((name) => fields.has(name));
    const shape = ["video/x-raw", ...given.map((name) => `${name}=${fields.get(name)}`)].join(", ");
    return withDisplay(shape, { orientation: element && displayAt(element).orientation });
  }
  return undefined;
}
