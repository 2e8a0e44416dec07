/** RFC 3551, 4.5.14. */
import type { Codec } from "./codec";
import { silenceOf } from "./silence";
import { slicesOf } from "./splitter";

/** All that GStreamer's payloaders take. A file's other G.711 is decoded. */
const NARROWBAND = "rate=8000,channels=1";

const G711 = {
  label: "G.711",
  media: "audio",
  carriers: { rtsp: "" },
  webrtc: {
    only: { label: "8 kHz mono", fits: (clockRate, channels) => clockRate === 8000 && channels === 1 },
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
  caps: `audio/x-alaw,${NARROWBAND}`,
  silence: (_, clockRate, channels) => silenceOf(0xd5, clockRate, 8 * channels),
  payloader: "rtppcmapay",
  depayloader: "rtppcmadepay",
};

export const PCMU: Codec = {
  ...G711,
  name: "PCMU",
  staticType: 0,
  caps: `audio/x-mulaw,${NARROWBAND}`,
  silence: (_, clockRate, channels) => silenceOf(0xff, clockRate, 8 * channels),
  payloader: "rtppcmupay",
  depayloader: "rtppcmudepay",
};
