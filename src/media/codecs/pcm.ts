/** Linear PCM (RFC 3551, 4.5.11, and RFC 3190). */
import type { Codec } from "./codec";
import { silenceOf } from "./silence";

function pcm(bits: number): Codec {
  return {
    name: `L${bits}`,
    label: `${bits}-bit PCM`,
    media: "audio",
    silence: (_, clockRate, channels) => silenceOf(0, clockRate, bits * channels),
    payloader: `rtpL${bits}pay`,
    // Matroska holds samples in little-endian order, and RTP in big-endian.
    depayloader: `rtpL${bits}depay ! audioconvert ! audio/x-raw,format=S${bits}LE`,
    carriers: {},
  };
}

/** Also what a URL's audio is decoded to, where no other codec has its format. */
export const L16: Codec = { ...pcm(16), caps: "audio/x-raw", parser: "audioconvert" };

export const L24 = pcm(24);
