/** RFC 3551, 4.5.2. */
import type { Codec } from "./codec";

export const G722: Codec = {
  name: "G722",
  label: "G.722",
  media: "audio",
  staticType: 9,
  caps: "audio/G722",
  payloader: "rtpg722pay",
  depayloader: "rtpg722depay",
  carriers: {},
};
