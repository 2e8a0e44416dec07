/** The formats that a URL's tracks are passed on in, each with the elements that make RTP of it. */
import { canIntersect } from "../../platform/gst/caps";
import { Factory } from "../../platform/gst/registry";

const FORMATS: [caps: string, elements: string][] = [
  ["video/x-h264", "h264parse rtph264pay"],
  ["video/x-h265", "h265parse rtph265pay"],
  ["video/x-vp8", "rtpvp8pay"],
  ["video/x-vp9", "rtpvp9pay"],
  ["video/x-av1", "av1parse rtpav1pay"],
  ["image/jpeg", "jpegparse rtpjpegpay"],
  ["video/mpeg,mpegversion=4,systemstream=false", "mpeg4videoparse rtpmp4vpay"],
  ["video/mpeg,mpegversion=[1,2],systemstream=false", "mpegvideoparse rtpmpvpay"],
  ["audio/mpeg,mpegversion={2,4}", "aacparse rtpmp4gpay"],
  ["audio/mpeg,mpegversion=1", "mpegaudioparse rtpmpapay"],
  ["audio/x-opus", "rtpopuspay"],
  ["audio/x-vorbis", "rtpvorbispay"],
  ["audio/x-alaw", "rtppcmapay"],
  ["audio/x-mulaw", "rtppcmupay"],
  ["audio/G722", "rtpg722pay"],
  ["audio/x-adpcm,layout=g726", "rtpg726pay"],
  ["audio/x-ac3", "ac3parse rtpac3pay"],
  // Also what a decoder makes of audio in any other format.
  ["audio/x-raw", "audioconvert rtpL16pay"],
];

/** Where decodebin is to stop. Raw video is among them so that it ends in a message. */
export const FINAL_CAPS = [...FORMATS.map(([caps]) => caps), "video/x-raw(ANY)"].join(";");

export function mediaOf(caps: string): "video" | "audio" | undefined {
  if (/^(video|image)\//.test(caps)) return "video";
  return caps.startsWith("audio/") ? "audio" : undefined;
}

/** The elements for a track of these caps, or why there are none. */
export function chainFor(caps: string): { factories: string[] } | { obstacle: string } {
  const factories = FORMATS.find(([format]) => canIntersect(caps, format))?.[1].split(" ");
  if (!factories) return { obstacle: "RTP does not carry its format" };
  const missing = factories.find((name) => !Factory.find(name));
  return missing ? { obstacle: `${caps.split(",")[0]} needs ${missing}, which is not installed` } : { factories };
}
