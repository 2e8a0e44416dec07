/** How an MP4 describes each codec, from the caps of its parser. */
import { VIDEO_TIMESCALE } from "../../../api/live-mp4";
import { formatOf } from "../../../media/rtp/caps";
import { UserError } from "../../../platform/base/errors";
import { box, type TrackDescription, u8, u16, u32, zeros } from "./boxes";
import { SILENCE } from "./opus";

const OPUS_RATE = 48_000;
const DPI_72 = 72 << 16;
const MAX_DESCRIPTOR_BYTES = 100;

function video(type: string, codec: string, fields: Map<string, string>, configuration: Buffer): TrackDescription {
  const width = Number(fields.get("width"));
  const height = Number(fields.get("height"));
  if (!(width > 0 && height > 0)) throw new UserError("its video does not say how large it is");
  const [across = 1, down = 1] = fields.get("pixel-aspect-ratio")?.split("/").map(Number) ?? [];
  const picture = [zeros(16), u16(width, height), u32(DPI_72, DPI_72, 0), u16(1), zeros(32), u16(24, 0xffff)];
  return {
    timescale: VIDEO_TIMESCALE,
    codec: `${type}.${codec}`,
    size: { width, height },
    sampleEntry: box(type, zeros(6), u16(1), ...picture, configuration, box("pasp", u32(across, down))),
  };
}

function audio(type: string, codec: string, channels: number, rate: number, configuration: Buffer): TrackDescription {
  // A rate that does not fit is left to the configuration.
  const sound = [zeros(8), u16(channels, 16, 0, 0, rate > 0xffff ? 0 : rate, 0)];
  return { timescale: rate, codec, sampleEntry: box(type, zeros(6), u16(1), ...sound, configuration) };
}

/** ISO 14496-15, E.3. */
function hevcCodec(record: Buffer): string {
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

/** ISO 14496-1, 7.2.6: an elementary stream of MPEG-4 audio, with its decoder's configuration. */
function streamDescriptor(configuration: Buffer): Buffer {
  const descriptor = (tag: number, ...pieces: Buffer[]): Buffer => {
    const body = Buffer.concat(pieces);
    return Buffer.concat([u8(tag, body.length), body]);
  };
  const decoder = descriptor(4, u8(0x40, 0x15), zeros(11), descriptor(5, configuration));
  return box("esds", zeros(4), descriptor(3, zeros(3), decoder, descriptor(6, u8(2))));
}

export function describeTrack(caps: string): TrackDescription {
  const { encoding, fields } = formatOf(caps);
  const data = Buffer.from(fields.get("codec_data") ?? "", "hex");
  const channels = Number(fields.get("channels")) || 2;
  if (encoding === "video/x-h264" && data.length > 3) {
    return video("avc1", data.toString("hex", 1, 4), fields, box("avcC", data));
  }
  if (encoding === "video/x-h265" && data.length > 12) return video("hvc1", hevcCodec(data), fields, box("hvcC", data));
  if (encoding === "audio/x-opus") {
    const configuration = box("dOps", u8(0, channels), u16(0), u32(OPUS_RATE), zeros(3));
    return { ...audio("Opus", "opus", channels, OPUS_RATE, configuration), silenceMs: SILENCE.durationMs };
  }
  const rate = Number(fields.get("rate"));
  if (encoding === "audio/mpeg" && rate > 0 && data.length > 1 && data.length <= MAX_DESCRIPTOR_BYTES) {
    return audio("mp4a", `mp4a.40.${data.readUInt8() >> 3}`, channels, rate, streamDescriptor(data));
  }
  throw new UserError(`its ${encoding} comes without the configuration that an MP4 needs`);
}
