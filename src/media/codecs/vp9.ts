/** RFC 9628. */
import { type Codec, KEY } from "./codec";
import { bodyOf, type Splitter, slicesOf } from "./splitter";
import { vpConfiguration } from "./vp8";

/** 4.2: the bits of the descriptor's first byte. */
const PICTURE_ID = 0x80;
const PREDICTED = 0x40;
const LAYERS = 0x20;
const FLEXIBLE = 0x10;
const BEGINS = 0x08;
const ENDS = 0x04;
const STRUCTURE = 0x02;
const MAX_REFERENCES = 3;

const flagsOf = (payload: Uint8Array): number => payload[0] ?? 0;

/** The size of the descriptor up to its scalability structure: what each packet of a frame repeats. */
function repeatedBytes(payload: Uint8Array): number {
  const flags = flagsOf(payload);
  let at = 1;
  if (flags & PICTURE_ID) at += (payload[at] ?? 0) & 0x80 ? 2 : 1;
  if (flags & LAYERS) at += flags & FLEXIBLE ? 1 : 2;
  if (!(flags & FLEXIBLE && flags & PREDICTED)) return at;
  const last = at + MAX_REFERENCES - 1;
  while (at < last && (payload[at] ?? 0) & 1) at++;
  return at + 1;
}

/** 4.2.1. */
function descriptorBytes(payload: Uint8Array): number {
  let at = repeatedBytes(payload);
  if (!(flagsOf(payload) & STRUCTURE)) return at;
  const structure = payload[at++] ?? 0;
  if (structure & 0x10) at += 4 * ((structure >> 5) + 1);
  const pictures = structure & 0x08 ? (payload[at++] ?? 0) : 0;
  for (let picture = 0; picture < pictures; picture++) at += 1 + (((payload[at] ?? 0) >> 2) & 3);
  return at;
}

/** From the uncompressed header, if a frame begins in this payload (the VP9 bitstream specification, 6.2). */
function profileOf(payload: Uint8Array): number | undefined {
  const header = flagsOf(payload) & BEGINS ? (payload[descriptorBytes(payload)] ?? 0) : 0;
  return header >> 6 === 2 ? ((header >> 5) & 1) | ((header >> 3) & 2) : undefined;
}

/** 6.2: `show_existing_frame` and `frame_type` are both 0. Profile 3 has one more bit before them. */
const isStored = ([header = 0]: Buffer): boolean => (header & ((header & 0x30) === 0x30 ? 0x06 : 0x0c)) === 0;

const splitter: Splitter = {
  continues: (previous, next) => !(flagsOf(previous) & ENDS) && !(flagsOf(next) & (BEGINS | STRUCTURE)),

  split(run, room) {
    const [first] = run;
    const size = descriptorBytes(first);
    if (size >= room) return undefined;
    const ends = flagsOf(run.at(-1) as Uint8Array) & ENDS;
    const repeated = first.subarray(1, repeatedBytes(first));
    return slicesOf(bodyOf(run, descriptorBytes), room - size).map((slice, index, { length }) => {
      const flags = (flagsOf(first) & ~ENDS) | (index === length - 1 ? ends : 0);
      if (index === 0) return { chunks: [[flags], first.subarray(1, size), slice] };
      return { chunks: [[flags & ~(BEGINS | STRUCTURE)], repeated, slice] };
    });
  },
};

const ENCODER = "vp9enc deadline=1 cpu-used=8 lag-in-frames=0 keyframe-max-dist=30 target-bitrate=4000000";

export const VP9: Codec = {
  name: "VP9",
  label: "VP9",
  media: "video",
  caps: "video/x-vp9",
  payloader: "rtpvp9pay",
  depayloader: "rtpvp9depay",
  carriers: { webm: "", rtsp: "" },
  keyFrames: { inspect: (bytes, at) => (((bytes[at] ?? 0) & (BEGINS | PREDICTED)) === BEGINS ? KEY : 0), isStored },
  // 6: without the parameter, the profile is 0.
  profiles: {
    of: (fields) => fields.get("profile-id") ?? "0",
    usual: [],
    inPackets: { field: "profile-id", read: profileOf },
  },
  webrtc: { splitter },
  fileEncoding: { name: "vp09", encoders: [{ preview: ENCODER, master: ENCODER }], output: "video/x-vp9" },
  mp4: { describe: () => ({ type: "vp09", codec: "vp09.00.41.08", configuration: vpConfiguration() }) },
};
