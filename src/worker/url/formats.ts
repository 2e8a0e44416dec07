/** The formats that a URL's tracks are passed on in, each with the elements that make RTP of it. */
import { CODECS, DEFAULT_CODECS } from "../../media/codecs";
import { JPEG, sizeObstacle } from "../../media/codecs/jpeg";
import { listGraph } from "../../media/pipeline/elements";
import { bitrateFor, chainOf } from "../../media/pipeline/encoders";
import { sourceShapeOf } from "../../media/pipeline/shape";
import { sendingDefaults } from "../../media/pipeline/tracks";
import { canIntersect } from "../../platform/gst/caps";
import { Element } from "../../platform/gst/element";
import { Factory } from "../../platform/gst/registry";

/** Where decodebin is to stop. Raw video is among them so that it ends in a message. */
export const FINAL_CAPS = [...CODECS.flatMap(({ caps }) => caps ?? []), "video/x-raw(ANY)"].join(";");

const ASSUMED_FRAMERATE = 15;

export function mediaOf(caps: string): "video" | "audio" | undefined {
  if (/^(video|image)\//.test(caps)) return "video";
  return caps.startsWith("audio/") ? "audio" : undefined;
}

/** Makes the elements of a chain of ours, unlinked. They have to be installed. */
export function elementsOf(chain: string): Element[] {
  const { elements, links } = listGraph(chain);
  const make = (factory: string, properties: Record<string, string>): Element =>
    (Element.make(factory) as Element).configure({ ...sendingDefaults(factory, properties), ...properties });
  return elements.flatMap((element) => {
    const caps = links.find(({ to }) => to === element)?.caps;
    return [...(caps ? [make("capsfilter", { caps })] : []), make(element.factory, element.properties)];
  });
}

/** As JPEG it would have to be made smaller. Encoders in hardware stop at 1080p, and so are of no use here. */
function largeJpegToH264(caps: string): string {
  const { width, height, framerate = ASSUMED_FRAMERATE } = sourceShapeOf(caps);
  const { encoding, payloader } = DEFAULT_CODECS.video;
  const software = encoding.encoders.filter(({ label }) => label === "software");
  const encoder = software.find(({ factory }) => Factory.find(factory)) ?? (software[0] as (typeof software)[0]);
  const settings = { bitrate: bitrateFor({ width, height, framerate: 30 }), keyDistance: Math.ceil(2 * framerate) };
  const even = `videoscale ! video/x-raw,width=${width & ~1},height=${height & ~1}`;
  return `jpegdec ! ${even} ! ${chainOf(encoder, settings)} ! ${payloader}`;
}

/**
 * The elements for a track of these caps, or why there are none. A track that came as RTP has passed a depayloader
 * with its default settings, which only a payloader with its own defaults undoes.
 */
export function chainFor(caps: string, cameAsRtp: boolean): { chain: string; warning?: string } | { obstacle: string } {
  const codec = CODECS.find((each) => each.caps && canIntersect(caps, each.caps));
  if (!codec) return { obstacle: "RTP does not carry its format" };
  const { width, height } = sourceShapeOf(caps);
  const tooLarge = codec === JPEG ? sizeObstacle(width || 0, height || 0) : undefined;
  const settings = Object.entries(cameAsRtp ? {} : (codec.payloaderSettings ?? {})).map((pair) => pair.join("="));
  const chain = tooLarge
    ? largeJpegToH264(caps)
    : [codec.parser ?? [], codec === JPEG ? "identity" : [], [codec.payloader, ...settings].join(" ")]
        .flat()
        .join(" ! ");
  const missing = listGraph(chain).elements.find(({ factory }) => !Factory.find(factory))?.factory;
  if (missing) return { obstacle: `${caps.split(",")[0]} needs ${missing}, which is not installed` };
  return {
    chain,
    warning:
      tooLarge && `its video is encoded again as H.264, at a cost in CPU: RTP cannot carry JPEG ${tooLarge.what}`,
  };
}
