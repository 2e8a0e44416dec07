/** RFC 3551, 4.5.4. */
import type { Codec } from "./codec";
import { silenceOf } from "./silence";

export const G726: Codec = {
  name: "G726",
  label: "G.726",
  media: "audio",
  aliases: [16, 24, 32, 40].flatMap((bitrate) => [`G726-${bitrate}`, `AAL2-G726-${bitrate}`]),
  caps: "audio/x-adpcm,layout=g726",
  // At 16 kbit/s no code stands for a difference of zero.
  silence(fields, clockRate) {
    const bits = Number(fields.get("encoding-name")?.match(/-(\d\d)$/)?.[1] ?? 32) / 8;
    return bits > 2 ? silenceOf(0xff, clockRate, bits) : undefined;
  },
  payloader: "rtpg726pay",
  // Both elements would otherwise pack the bits in AAL2's order, whichever order the encoding name stands for.
  payloaderSettings: { "force-aal2": false },
  depayloader: "rtpg726depay force-aal2=false",
  isMisreadByDecodebin: true,
  // A user's payloader keeps its order, since receivers with GStreamer's default settings expect that one.
  correctCaps: (caps, payloader) =>
    payloader.property("force-aal2")?.get() ? caps.replace("(string)G726-", "(string)AAL2-G726-") : caps,
  carriers: {},
};
