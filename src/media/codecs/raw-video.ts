/** RFC 4175. No push carries it, as it would fill any uplink. */
import type { Codec } from "./codec";

export const RAW_VIDEO: Codec = {
  name: "RAW",
  label: "raw video",
  media: "video",
  sdp: { name: "raw" },
  setUpFields: ["width", "height", "sampling", "depth"],
  payloader: "rtpvrawpay",
  depayloader: "rtpvrawdepay",
  carriers: {},
  isIntraOnly: true,
};
