/** RFC 3551, 4.5.2. */
import type { Codec } from "./codec";
import { silenceOf } from "./silence";

export const G722: Codec = {
  name: "G722",
  label: "G.722",
  media: "audio",
  staticType: 9,
  caps: "audio/G722",
  silence: (_, clockRate, channels) => silenceOf(0xfa, clockRate, 8 * channels),
  payloader: "rtpg722pay",
  depayloader: "rtpg722depay",
  carriers: {},
};
