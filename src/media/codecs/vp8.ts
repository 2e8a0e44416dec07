/** RFC 7741. */
import { convertedTo, type Encoder } from "../pipeline/encoders";
import { type Codec, type Inspector, KEY } from "./codec";
import { box, u8, u16 } from "./mp4-box";
import { bodyOf, type Splitter, slicesOf } from "./splitter";

const START = 0x10;

/** 4.2: the size of the payload descriptor that lies at `at`. */
function descriptorBytes(bytes: Uint8Array, at = 0): number {
  if (!((bytes[at] ?? 0) & 0x80)) return 1;
  const extension = bytes[at + 1] ?? 0;
  const pictureId = extension & 0x80 ? ((bytes[at + 2] ?? 0) & 0x80 ? 2 : 1) : 0;
  return 2 + pictureId + (extension & 0x40 ? 1 : 0) + (extension & 0x30 ? 1 : 0);
}

const splitter: Splitter = {
  continues: (previous, next) => next[0] === ((previous[0] as number) & ~START),

  split(run, room) {
    const [first] = run;
    const descriptor = first.subarray(0, descriptorBytes(first));
    const later = [(first[0] as number) & ~START, ...descriptor.subarray(1)];
    return slicesOf(bodyOf(run, descriptorBytes), room - descriptor.length).map((slice, index) => ({
      chunks: [index === 0 ? descriptor : later, slice],
    }));
  },
};

/** 4.2 and 4.3: the first packet of partition 0, with the P bit clear. */
const inspect: Inspector = (bytes, at, end) => {
  if (((bytes[at] ?? 0) & 0x17) !== 0x10) return 0;
  const offset = at + descriptorBytes(bytes, at);
  return offset < end && ((bytes[offset] ?? 0) & 1) === 0 ? KEY : 0;
};

const ENCODERS: Encoder[] = [
  {
    factory: "vp8enc",
    label: "software",
    input: convertedTo("I420"),
    bitrateControl: "target-bitrate",
    properties: ({ bitrate, keyDistance }) =>
      `deadline=1 cpu-used=8 lag-in-frames=0 threads=2 end-usage=cbr target-bitrate=${bitrate * 1000} ` +
      `keyframe-max-dist=${keyDistance} buffer-size=1000 buffer-initial-size=500 buffer-optimal-size=600`,
    output: "video/x-vp8",
  },
];

/** Profile 0 at level 4.1, in 8-bit 4:2:0 of unspecified colours. A decoder goes by what each key frame says. */
export function vpConfiguration(): Buffer {
  return box("vpcC", u8(1, 0, 0, 0), u8(0, 41, 0x82, 2, 2, 2), u16(0));
}

export const VP8: Codec = {
  name: "VP8",
  label: "VP8",
  media: "video",
  caps: "video/x-vp8",
  payloader: "rtpvp8pay",
  depayloader: "rtpvp8depay",
  carriers: { webm: "", rtsp: "" },
  keyFrames: { inspect, isStored: ([tag = 1]) => (tag & 1) === 0 },
  webrtc: { splitter },
  mp4: { describe: () => ({ type: "vp08", codec: "", configuration: vpConfiguration() }) },
  encoding: { encoders: ENCODERS, payloaderProperties: "picture-id-mode=15-bit", advised: "vp8enc deadline=1" },
};
