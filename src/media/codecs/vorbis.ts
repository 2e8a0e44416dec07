/** RFC 5215. */
import type { Codec } from "./codec";

export const VORBIS: Codec = {
  name: "VORBIS",
  label: "Vorbis",
  media: "audio",
  caps: "audio/x-vorbis",
  payloader: "rtpvorbispay",
  // It is decoded, since a muxer needs the time of each frame, and RTP gives one for up to fifteen.
  depayloader: "rtpvorbisdepay ! vorbisdec ! audioconvert ! audio/x-raw,format=S16LE",
  carriers: {},
};
