/** RFC 7798. */
import { read16 } from "../rtp/packet";
import { type Codec, type Inspector, KEY, PARAMETER_SETS } from "./codec";
import { H265Order } from "./h265-order";
import { box } from "./mp4-box";
import { aggregated, marksIn, nalCaps, nalDepayloader, unitsAt } from "./nal-units";

const typeAt = (bytes: Uint8Array, at: number): number => ((bytes[at] ?? 0) >> 1) & 0x3f;

function marksOf(type: number): number {
  if (type >= 16 && type <= 21) return KEY;
  return type === 33 ? PARAMETER_SETS : 0;
}

const unitMarks = (bytes: Uint8Array, at: number): number => marksOf(typeAt(bytes, at));

/** 4.4.2 and 4.4.3. */
const inspect: Inspector = (bytes, at, end) => {
  const type = typeAt(bytes, at);
  if (type === 48) return aggregated(unitMarks, bytes, at + 2, end);
  if (type !== 49) return marksOf(type);
  const fragment = bytes[at + 2] ?? 0;
  return fragment & 0x80 ? marksOf(fragment & 0x3f) : 0;
};

/** ISO 14496-15, E.3. */
function codecDetails(record: Buffer): string {
  const first = record.readUInt8(1);
  const reversed = [...record.readUInt32BE(2).toString(2).padStart(32, "0")].reverse().join("");
  const constraints = [...record.subarray(6, 12)];
  while (constraints.at(-1) === 0) constraints.pop();
  return [
    `${["", "A", "B", "C"][first >> 6]}${first & 0x1f}`,
    Number.parseInt(reversed, 2).toString(16),
    `${first & 0x20 ? "H" : "L"}${record.readUInt8(12)}`,
    ...constraints.map((byte) => byte.toString(16)),
  ]
    .join(".")
    .toUpperCase();
}

export const H265: Codec = {
  name: "H265",
  label: "H.265",
  media: "video",
  caps: "video/x-h265",
  parser: "h265parse",
  payloader: "rtph265pay",
  // A slice, a VPS, an SPS, an aggregate or a fragment. H.264 would read each as a type that cameras do not use.
  recognises: ([first = 0, second]) => second === 1 && [1, 32, 33, 48, 49].includes(first / 2),
  repeatsConfiguration: true,
  depayloader: nalDepayloader("h265", "hvc1"),
  carriers: { mp4: "", rtsp: "", srt: "h265parse config-interval=-1" },
  keyFrames: { inspect, isStored: (head) => (marksIn(unitMarks, head) & KEY) !== 0 },
  parameterSets: {
    typeAt,
    aggregate: { type: 48, headerBytes: 2 },
    fragment: 49,
    withType: (byte, type) => (byte & 0x81) | (type << 1),
    isSlice: (type) => type < 32,
    order: () => new H265Order(),
    sequenceSet: 33,
    sets: new Map([
      [32, "sprop-vps"],
      [33, "sprop-sps"],
      [34, "sprop-pps"],
    ]),
  },
  profiles: {
    of(fields) {
      // general_profile_idc, in the fourth byte of the sequence parameter set.
      const byte = Buffer.from(fields.get("sprop-sps") ?? "", "base64")[3];
      return byte === undefined ? undefined : String(byte & 0x1f);
    },
    usual: ["1"],
  },
  mp4: {
    describe: (record) =>
      record.length > 12
        ? { type: "hvc1", codec: `hvc1.${codecDetails(record)}`, configuration: box("hvcC", record) }
        : undefined,
    stored: { box: "hvcC", capsOf: (record) => nalCaps("h265", "hvc1", record) },
    // ISO 14496-15, 8.3.3.1: an array for each type.
    setsIn(record) {
      let at = 23;
      return Array.from({ length: record[22] ?? 0 }).flatMap(() => {
        const { units, end } = unitsAt(record, at + 3, read16(record, at + 1));
        at = end;
        return units;
      });
    },
  },
  liveMp4: { names: ["hvc1", "hev1"] },
  inTransport: { types: [0x24], caps: "video/x-h265,stream-format=byte-stream" },
  suitsEditors: true,
  mavlinkEncoding: 2,
};
