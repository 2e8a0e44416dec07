/** The formats that a URL's tracks are passed on in, each with the elements that make RTP of it. */
import { CODECS } from "../../media/codecs";
import { canIntersect } from "../../platform/gst/caps";
import { Factory } from "../../platform/gst/registry";

/** Where decodebin is to stop. Raw video is among them so that it ends in a message. */
export const FINAL_CAPS = [...CODECS.flatMap(({ caps }) => caps ?? []), "video/x-raw(ANY)"].join(";");

export function mediaOf(caps: string): "video" | "audio" | undefined {
  if (/^(video|image)\//.test(caps)) return "video";
  return caps.startsWith("audio/") ? "audio" : undefined;
}

export interface Link {
  factory: string;
  settings: Record<string, string | boolean>;
}

function linkOf(text: string): Link {
  const [factory = "", ...properties] = text.split(" ");
  return { factory, settings: Object.fromEntries(properties.map((property) => property.split(/=(.*)/))) };
}

/**
 * The elements for a track of these caps, or why there are none. A track that came as RTP has passed a depayloader
 * with its default settings, which only a payloader with its own defaults undoes.
 */
export function chainFor(caps: string, cameAsRtp: boolean): { links: Link[] } | { obstacle: string } {
  const codec = CODECS.find((each) => each.caps && canIntersect(caps, each.caps));
  if (!codec) return { obstacle: "RTP does not carry its format" };
  const payloader = { factory: codec.payloader, settings: cameAsRtp ? {} : (codec.payloaderSettings ?? {}) };
  const links = [...(codec.parser?.split(" ! ").map(linkOf) ?? []), payloader];
  const missing = links.find(({ factory }) => !Factory.find(factory))?.factory;
  return missing ? { obstacle: `${caps.split(",")[0]} needs ${missing}, which is not installed` } : { links };
}
