/** How an MP4 describes each codec, from the caps of its parser. */
import { UserError } from "../../platform/base/errors";
import { codecOfFrames } from "../codecs";
import type { SampleEntry } from "../codecs/codec";
import { box, u16, u32, zeros } from "../codecs/mp4-box";
import { formatOf } from "../rtp/caps";
import type { TrackDescription } from "./header";

const DPI_72 = 72 << 16;
const VIDEO_TIMESCALE = 90_000;

export interface PcmFormat {
  rate: number;
  channels: number;
  bits: 16 | 24;
}

function video(
  { type, codec, configuration }: SampleEntry,
  fields: Map<string, string>,
  extra: Buffer[],
): TrackDescription {
  const width = Number(fields.get("width"));
  const height = Number(fields.get("height"));
  if (!(width > 0 && height > 0)) throw new UserError("its video does not say how large it is");
  const [across = 1, down = 1] = fields.get("pixel-aspect-ratio")?.split("/").map(Number) ?? [];
  const picture = [zeros(16), u16(width, height), u32(DPI_72, DPI_72, 0), u16(1), zeros(32), u16(24, 0xffff)];
  return {
    media: "video",
    timescale: VIDEO_TIMESCALE,
    codec,
    size: { width, height },
    sampleEntry: box(type, zeros(6), u16(1), ...picture, configuration, ...extra, box("pasp", u32(across, down))),
  };
}

function audio({ type, codec, configuration, silence }: SampleEntry, channels: number, rate: number): TrackDescription {
  // A rate that does not fit is left to the configuration.
  const sound = [zeros(8), u16(channels, 16, 0, 0, rate > 0xffff ? 0 : rate, 0)];
  const sampleEntry = box(type, zeros(6), u16(1), ...sound, configuration);
  return { media: "audio", timescale: rate, codec, sampleEntry, silence };
}

export const codecDataOf = (caps: string): Buffer => Buffer.from(formatOf(caps).fields.get("codec_data") ?? "", "hex");

/** Nothing if an MP4 cannot hold it, or the caps lack its configuration. `extra` are further boxes for a video's entry. */
export function describeTrack(caps: string, extra: Buffer[] = []): TrackDescription | undefined {
  const { fields } = formatOf(caps);
  const codec = codecOfFrames(caps);
  const channels = Number(fields.get("channels")) || 2;
  const entry = codec?.mp4?.describe(codecDataOf(caps), channels);
  if (entry && codec?.media === "video") return video(entry, fields, extra);
  const rate = entry?.rate ?? Number(fields.get("rate"));
  return entry && rate > 0 ? audio(entry, channels, rate) : undefined;
}

/** Big-endian samples, as QuickTime describes them. Over 16 bits, that takes version 1 of its description. */
export function describePcm({ rate, channels, bits }: PcmFormat): TrackDescription {
  const isWide = bits > 16;
  const sound = [u16(Number(isWide)), zeros(6), u16(channels, 16, 0, 0, rate, 0)];
  const sizes = isWide ? [u32(1, bits / 8, (channels * bits) / 8, 2)] : [];
  const sampleEntry = box(isWide ? "in24" : "twos", zeros(6), u16(1), ...sound, ...sizes);
  return { media: "audio", timescale: rate, codec: "", sampleEntry };
}

/** A QuickTime timecode that drops no frames, and wraps at 24 hours. A frame lasts `ticks`, and a second counts `frames`. */
export function describeTimecode(timescale: number, ticks: number, frames: number): TrackDescription {
  const WRAPS_DAILY = 2;
  const counting = [u32(0, WRAPS_DAILY, timescale, ticks), u16(frames << 8)];
  return { media: "timecode", timescale, codec: "", sampleEntry: box("tmcd", zeros(6), u16(1), ...counting) };
}
