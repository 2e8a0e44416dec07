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

/** The elements for a track of these caps, or why there are none. */
export function chainFor(caps: string): { factories: string[] } | { obstacle: string } {
  const codec = CODECS.find((each) => each.caps && canIntersect(caps, each.caps));
  if (!codec) return { obstacle: "RTP does not carry its format" };
  const factories = [codec.parser ?? [], codec.payloader].flat();
  const missing = factories.find((name) => !Factory.find(name));
  return missing ? { obstacle: `${caps.split(",")[0]} needs ${missing}, which is not installed` } : { factories };
}
