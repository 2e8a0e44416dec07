/** How an MP4 describes each codec, from the caps of its parser. */
import { VIDEO_TIMESCALE } from "../../../api/live-mp4";
import type { LiveMp4, SampleEntry } from "../../../media/codecs/codec";
import { box, u16, u32, zeros } from "../../../media/codecs/mp4-box";
import { formatOf } from "../../../media/rtp/caps";
import { UserError } from "../../../platform/base/errors";
import type { TrackDescription } from "./boxes";

const DPI_72 = 72 << 16;

function video({ type, codec, configuration }: SampleEntry, fields: Map<string, string>): TrackDescription {
  const width = Number(fields.get("width"));
  const height = Number(fields.get("height"));
  if (!(width > 0 && height > 0)) throw new UserError("its video does not say how large it is");
  const [across = 1, down = 1] = fields.get("pixel-aspect-ratio")?.split("/").map(Number) ?? [];
  const picture = [zeros(16), u16(width, height), u32(DPI_72, DPI_72, 0), u16(1), zeros(32), u16(24, 0xffff)];
  return {
    timescale: VIDEO_TIMESCALE,
    codec,
    size: { width, height },
    sampleEntry: box(type, zeros(6), u16(1), ...picture, configuration, box("pasp", u32(across, down))),
  };
}

function audio({ type, codec, configuration }: SampleEntry, channels: number, rate: number): TrackDescription {
  // A rate that does not fit is left to the configuration.
  const sound = [zeros(8), u16(channels, 16, 0, 0, rate > 0xffff ? 0 : rate, 0)];
  return { timescale: rate, codec, sampleEntry: box(type, zeros(6), u16(1), ...sound, configuration) };
}

export function describeTrack(caps: string, codec: LiveMp4 | undefined): TrackDescription {
  const { media, encoding, fields } = formatOf(caps);
  const channels = Number(fields.get("channels")) || 2;
  const { describe, silence } = codec ?? {};
  const entry = describe?.(Buffer.from(fields.get("codec_data") ?? "", "hex"), channels);
  if (entry && media === "video") return video(entry, fields);
  const rate = entry?.rate ?? Number(fields.get("rate"));
  if (entry && rate > 0)
    return { ...audio(entry, channels, rate), silenceMs: silence?.durationMs, silence: silence?.data };
  throw new UserError(`its ${encoding} comes without the configuration that an MP4 needs`);
}
