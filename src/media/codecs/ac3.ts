/** RFC 4184. */
import type { Codec } from "./codec";

export const AC3: Codec = {
  name: "AC3",
  label: "AC-3",
  media: "audio",
  caps: "audio/x-ac3",
  parser: "ac3parse",
  payloader: "rtpac3pay",
  depayloader: "rtpac3depay ! ac3parse",
  carriers: {},
  inTransport: { types: [0x81], caps: "audio/x-ac3" },
};
