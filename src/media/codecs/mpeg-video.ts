/** MPEG-1 and MPEG-2 video (RFC 2250), and MPEG-4 part 2 (RFC 6416). */
import { type Codec, type Inspector, KEY, type Mp4Form } from "./codec";
import { streamDescriptor } from "./mp4-box";
import { hasStartCode } from "./mpeg-ts";

/** Headers that precede only a key frame, or a picture that is coded on its own (ISO 14496-2, 6.2). */
const mpeg4: Inspector = (bytes, at) => {
  const code = hasStartCode(bytes, at) ? bytes[at + 3] : undefined;
  return code === 0xb0 || code === 0xb3 || (code === 0xb6 && (bytes[at + 4] ?? 0) >> 6 === 0) ? KEY : 0;
};

/** A sequence or group header, behind RFC 2250's own four bytes. */
const mpeg2: Inspector = (bytes, at) =>
  hasStartCode(bytes, at + 4) && (bytes[at + 7] === 0xb3 || bytes[at + 7] === 0xb8) ? KEY : 0;

const elementaryStream = (objectType: number): Mp4Form => ({
  describe: (headers) => ({ type: "mp4v", codec: "", configuration: streamDescriptor(objectType, "video", headers) }),
});

export const MPEG4_VIDEO: Codec = {
  name: "MP4V-ES",
  label: "MPEG-4 video",
  media: "video",
  caps: "video/mpeg,mpegversion=4,systemstream=false",
  parser: "mpeg4videoparse",
  payloader: "rtpmp4vpay",
  repeatsConfiguration: true,
  depayloader: "rtpmp4vdepay ! mpeg4videoparse",
  carriers: {},
  keyFrames: { inspect: mpeg4, isStored: (head) => mpeg4(head, 0, head.length) === KEY, isJoinedAnywhere: true },
  mp4: elementaryStream(0x20),
  inTransport: { types: [0x10], caps: "video/mpeg,mpegversion=4,systemstream=false" },
};

export const MPEG_VIDEO: Codec = {
  name: "MPV",
  label: "MPEG-1 or MPEG-2 video",
  media: "video",
  staticType: 32,
  caps: "video/mpeg,mpegversion=[1,2],systemstream=false",
  // RFC 2250 packs both versions alike, but rtpmpvpay takes only caps that say 2.
  parser: "mpegvideoparse ! capssetter caps=video/mpeg,mpegversion=2",
  payloader: "rtpmpvpay",
  depayloader: "rtpmpvdepay ! mpegvideoparse",
  carriers: {},
  keyFrames: { inspect: mpeg2, isStored: (head) => mpeg2(head, -4, head.length) === KEY, isJoinedAnywhere: true },
  mp4: elementaryStream(0x61),
  inTransport: { types: [0x01, 0x02], caps: "video/mpeg,mpegversion=2,systemstream=false" },
};
