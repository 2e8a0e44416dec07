/** RFC 3551, 4.5.14. */
import type { Codec } from "./codec";
import { slicesOf } from "./splitter";

const G711 = {
  label: "G.711",
  media: "audio",
  carriers: { rtsp: "" },
  webrtc: {
    only: { label: "8 kHz mono", fits: (clockRate, channels) => clockRate === 8000 && channels === "1" },
    // In mono, a byte is a sample and a tick.
    splitter: {
      split: ([samples], room) =>
        slicesOf(samples, room).map((slice) => ({ chunks: [slice], ticks: slice.byteOffset - samples.byteOffset })),
    },
  },
} satisfies Partial<Codec>;

export const PCMA: Codec = {
  ...G711,
  name: "PCMA",
  staticType: 8,
  caps: "audio/x-alaw",
  payloader: "rtppcmapay",
  depayloader: "rtppcmadepay",
};

export const PCMU: Codec = {
  ...G711,
  name: "PCMU",
  staticType: 0,
  caps: "audio/x-mulaw",
  payloader: "rtppcmupay",
  depayloader: "rtppcmudepay",
};
