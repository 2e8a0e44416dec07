/** RFC 6184. */
import { payloadOffset } from "../rtp/packet";
import { type Codec, type Fields, type Inspector, KEY, PARAMETER_SETS } from "./codec";
import { H264_ENCODERS } from "./h264-encoders";
import { H264Order } from "./h264-order";
import { ParameterSetFilter } from "./h264-repeats";
import { h264Splitter } from "./h264-splitter";
import { box } from "./mp4-box";
import { aggregated, marksIn, nalCaps, nalDepayloader, unitsAt } from "./nal-units";

/** Values of profile_idc. */
const BASELINE = "42";
const MAIN = "4d";
const HIGH = "64";
const SEI_RECOVERY_POINT = 6;

function marksOf(type: number, firstByte: number | undefined): number {
  // With intra refresh or an open GOP, a recovery point takes the place of the IDR picture.
  if (type === 5 || (type === 6 && firstByte === SEI_RECOVERY_POINT)) return KEY;
  return type === 7 ? PARAMETER_SETS : 0;
}

const unitMarks = (bytes: Uint8Array, at: number): number => marksOf((bytes[at] ?? 0) & 0x1f, bytes[at + 1]);

/** 5.7.1 and 5.8. */
const inspect: Inspector = (bytes, at, end) => {
  const type = (bytes[at] ?? 0) & 0x1f;
  if (type === 24) return aggregated(unitMarks, bytes, at + 1, end);
  if (type !== 28) return unitMarks(bytes, at);
  const fragment = bytes[at + 1] ?? 0;
  return fragment & 0x80 ? marksOf(fragment & 0x1f, bytes[at + 2]) : 0;
};

/** Whether it is a recovery point with no IDR picture. */
function isRecoveryPoint({ data, sizes }: { data: Uint8Array; sizes: number[] }): boolean {
  const IDR = 1;
  const OTHER_SLICE = 2;
  const sliceAt = (bytes: Uint8Array, at: number): number => {
    const type = (bytes[at] ?? 0) & 0x1f;
    return type === 5 ? IDR : type === 1 ? OTHER_SLICE : 0;
  };
  let slices = 0;
  for (let index = 0, at = 0; index < sizes.length; at += sizes[index++] as number) {
    const payload = payloadOffset(data, at);
    const type = (data[payload] ?? 0) & 0x1f;
    if (type === 24) slices |= aggregated(sliceAt, data, payload + 1, at + (sizes[index] as number));
    else slices |= sliceAt(data, type === 28 ? payload + 1 : payload);
  }
  return slices === OTHER_SLICE;
}

/** 8.1: without the parameter, it is Baseline. */
const profileOf = (fields: Fields): string => fields.get("profile-level-id")?.slice(0, 2).toLowerCase() ?? BASELINE;

export const H264: Codec = {
  name: "H264",
  label: "H.264",
  media: "video",
  caps: "video/x-h264",
  parser: "h264parse",
  payloader: "rtph264pay",
  // A slice or an SPS, whole or as a first fragment. H.265 would read each as a unit of a higher layer.
  recognises: ([first = 0, second = 0]) => [1, 5, 7].includes((first & 0x9f) === 28 ? second ^ 0x80 : first & 0x9f),
  repeatsConfiguration: true,
  depayloader: nalDepayloader("h264", "avc"),
  carriers: { mp4: "", rtsp: "", srt: "h264parse config-interval=-1", rtmp: "" },
  keyFrames: { inspect, isGradual: isRecoveryPoint, isStored: (head) => (marksIn(unitMarks, head) & KEY) !== 0 },
  parameterSets: {
    typeAt: (bytes, at) => (bytes[at] ?? 0) & 0x1f,
    aggregate: { type: 24, headerBytes: 1 },
    fragment: 28,
    withType: (byte, type) => (byte & 0xe0) | type,
    isSlice: (type) => type >= 1 && type <= 5,
    order: () => new H264Order(),
    sequenceSet: 7,
    sets: new Map([
      [7, "sprop-parameter-sets"],
      [8, "sprop-parameter-sets"],
    ]),
    fieldOf: (sequenceSet) => ["profile-level-id", Buffer.from(sequenceSet.subarray(1, 4)).toString("hex")],
    filter: () => new ParameterSetFilter(),
  },
  profiles: {
    of: profileOf,
    usual: [BASELINE, MAIN, HIGH],
    labels: { "6e": "High 10", "7a": "High 4:2:2", f4: "High 4:4:4" },
  },
  mayHaveBFrames: (fields) => !fields.get("profile-level-id")?.startsWith(BASELINE),
  webrtc: { splitter: h264Splitter, prefers: (parameters) => parameters.get("packetization-mode") === "1" },
  mp4: {
    describe: (record) =>
      record.length > 3
        ? { type: "avc1", codec: `avc1.${record.toString("hex", 1, 4)}`, configuration: box("avcC", record) }
        : undefined,
    stored: { box: "avcC", capsOf: (record) => nalCaps("h264", "avc", record) },
    // ISO 14496-15, 5.3.3.1.
    setsIn(record) {
      const sequence = unitsAt(record, 6, (record[5] ?? 0) & 0x1f);
      return [...sequence.units, ...unitsAt(record, sequence.end + 1, record[sequence.end] ?? 0).units];
    },
    isGradual: (frame) => !marksIn((bytes, at) => Number(((bytes[at] ?? 0) & 0x1f) === 5), frame),
  },
  liveMp4: { names: ["avc1", "avc3"] },
  inTransport: { types: [0x1b], caps: "video/x-h264,stream-format=byte-stream" },
  suitsEditors: true,
  encoding: { encoders: H264_ENCODERS, advised: "x264enc tune=zerolatency" },
  fileEncoding: {
    name: "avc1",
    encoders: [
      {
        preview: "x264enc speed-preset=ultrafast pass=quant quantizer=24 key-int-max=30",
        master: "x264enc speed-preset=veryfast pass=quant quantizer=16 key-int-max=30 bframes=0",
      },
      { preview: "openh264enc bitrate=4000000 gop-size=30", master: "openh264enc bitrate=40000000 gop-size=30" },
    ],
    output: "h264parse ! video/x-h264,stream-format=avc,alignment=au",
  },
  mavlinkEncoding: 1,
};
