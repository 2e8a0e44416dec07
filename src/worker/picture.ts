import { formatOf } from "../media/rtp/caps";
import type { AssembledTrack } from "./assemble";
import { mainInput, upstreamOf } from "./upstream";

const SHAPE_FIELDS = ["width", "height", "framerate", "pixel-aspect-ratio"];

/** The size and rate of the first video, as caps. RTP's own lack them, so they are from the nearest pad that has them. */
export function pictureCapsOf(tracks: AssembledTrack[]): string | undefined {
  for (const element of tracks.flatMap(({ element }) => upstreamOf(element))) {
    const { media, fields } = formatOf(mainInput(element)?.caps ?? "");
    if (!/^(video|image)$/.test(media) || !Number(fields.get("width")) || !Number(fields.get("height"))) continue;
    const given = SHAPE_FIELDS.filter((name) => fields.has(name));
    return ["video/x-raw", ...given.map((name) => `${name}=${fields.get(name)}`)].join(", ");
  }
  return undefined;
}
