/** MP2 and MP3 (RFC 2250). */
import type { Codec } from "./codec";

export const MPEG_AUDIO: Codec = {
  name: "MPA",
  label: "MP3",
  media: "audio",
  staticType: 14,
  caps: "audio/mpeg,mpegversion=1",
  parser: "mpegaudioparse",
  payloader: "rtpmpapay",
  depayloader: "rtpmpadepay ! mpegaudioparse",
  carriers: {},
  inTransport: { types: [0x03, 0x04], caps: "audio/mpeg,mpegversion=1" },
};
