import type { Codec } from "./codec";
import { box, u8, zeros } from "./mp4-box";

const MAX_DESCRIPTOR_BYTES = 100;

/** ISO 14496-1, 7.2.6: an elementary stream of MPEG-4 audio, with its decoder's configuration. */
function streamDescriptor(configuration: Buffer): Buffer {
  const descriptor = (tag: number, ...pieces: Buffer[]): Buffer => {
    const body = Buffer.concat(pieces);
    return Buffer.concat([u8(tag, body.length), body]);
  };
  const decoder = descriptor(4, u8(0x40, 0x15), zeros(11), descriptor(5, configuration));
  return box("esds", zeros(4), descriptor(3, zeros(3), decoder, descriptor(6, u8(2))));
}

/** RFC 3640. */
export const AAC: Codec = {
  name: "MPEG4-GENERIC",
  label: "AAC",
  media: "audio",
  caps: "audio/mpeg,mpegversion={2,4}",
  parser: "aacparse",
  payloader: "rtpmp4gpay",
  depayloader: "rtpmp4gdepay ! aacparse",
  carriers: { mp4: "", rtsp: "", srt: "", rtmp: "" },
  liveMp4: {
    names: ["mp4a"],
    describe: (data) =>
      data.length > 1 && data.length <= MAX_DESCRIPTOR_BYTES
        ? { type: "mp4a", codec: `mp4a.40.${data.readUInt8() >> 3}`, configuration: streamDescriptor(data) }
        : undefined,
  },
};

/** RFC 6416. It is passed on in the other payload format, which more servers and players take. */
export const AAC_LATM: Codec = {
  ...AAC,
  name: "MP4A-LATM",
  depayloader: "rtpmp4adepay ! aacparse",
  // rtpmp4adepay leaves two stray bytes in its first frame.
  faultyFirstFrames: 1,
};
