/** Which of a stream's tracks go into which files, and through which elements. Nothing is decoded. */
import { isTransportStream, type TrackFormat } from "../../media/rtp/caps";

export type Container = "mp4" | "webm" | "mkv" | "ts";

interface Codec {
  /** From RTP packets to whole frames. */
  elements: string;
  /** Those that hold it, besides Matroska. */
  containers: Container[];
}

/** The parsers leave the parameter sets in the frames too, so a change of them in mid-file can still be decoded. */
const nalUnits = (codec: string, format: string): string =>
  `rtp${codec}depay ! video/x-${codec},stream-format=byte-stream,alignment=au ! ${codec}parse ! ` +
  `video/x-${codec},stream-format=${format},alignment=au`;
/** Matroska holds samples in little-endian order, and RTP in big-endian. */
const pcm = (bits: number): string => `rtpL${bits}depay ! audioconvert ! audio/x-raw,format=S${bits}LE`;

const CODECS: Record<string, Codec> = {
  "video/H264": { elements: nalUnits("h264", "avc"), containers: ["mp4"] },
  "video/H265": { elements: nalUnits("h265", "hvc1"), containers: ["mp4"] },
  "video/VP8": { elements: "rtpvp8depay", containers: ["webm"] },
  "video/VP9": { elements: "rtpvp9depay", containers: ["webm"] },
  "video/JPEG": { elements: "rtpjpegdepay", containers: [] },
  "video/MP4V-ES": { elements: "rtpmp4vdepay ! mpeg4videoparse", containers: [] },
  "video/MPV": { elements: "rtpmpvdepay ! mpegvideoparse", containers: [] },
  "video/RAW": { elements: "rtpvrawdepay", containers: [] },
  "audio/OPUS": { elements: "rtpopusdepay", containers: ["mp4", "webm"] },
  "audio/MPEG4-GENERIC": { elements: "rtpmp4gdepay ! aacparse", containers: ["mp4"] },
  "audio/MP4A-LATM": { elements: "rtpmp4adepay ! aacparse", containers: ["mp4"] },
  "audio/MPA": { elements: "rtpmpadepay ! mpegaudioparse", containers: [] },
  "audio/PCMU": { elements: "rtppcmudepay", containers: [] },
  "audio/PCMA": { elements: "rtppcmadepay", containers: [] },
  "audio/G722": { elements: "rtpg722depay", containers: [] },
  "audio/L16": { elements: pcm(16), containers: [] },
  "audio/L24": { elements: pcm(24), containers: [] },
};

export const MUXERS = { mp4: "mp4mux", webm: "webmmux", mkv: "matroskamux" } as const;

/** One series of files. Its first track leads: each file starts at a key frame of that one. */
export interface Series {
  container: Container;
  tracks: number[];
}

export function codecOf({ media, encoding, rtp }: TrackFormat): Codec | undefined {
  return rtp ? CODECS[`${media}/${encoding.toUpperCase()}`] : undefined;
}

/** Each video track has a series of its own, since key frames of two do not coincide. Audio goes with the first. */
export function planSeries(formats: TrackFormat[]): { series: Series[]; leftOut: TrackFormat[] } {
  const tracksOf = (wanted: (format: TrackFormat) => unknown): number[] =>
    formats.flatMap((format, track) => (wanted(format) ? track : []));
  const [first, ...further] = tracksOf((format) => format.media === "video" && codecOf(format));
  const audio = tracksOf((format) => format.media === "audio" && codecOf(format));
  const groups = [first === undefined ? audio : [first, ...audio], ...further.map((track) => [track])];
  const containerOf = (tracks: number[]): Container =>
    (["mp4", "webm"] as const).find((container) =>
      tracks.every((track) => codecOf(formats[track] as TrackFormat)?.containers.includes(container)),
    ) ?? "mkv";
  return {
    series: [
      ...groups.filter(({ length }) => length > 0).map((tracks) => ({ container: containerOf(tracks), tracks })),
      ...tracksOf(isTransportStream).map((track): Series => ({ container: "ts", tracks: [track] })),
    ],
    leftOut: formats.filter((format) => !codecOf(format) && !isTransportStream(format)),
  };
}
