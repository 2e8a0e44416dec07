/** Which of a stream's tracks go into which files. */
import { codecOf, depayloaderOf } from "../../media/codecs";
import { isKlv, isTransportStream, type TrackFormat } from "../../media/rtp/caps";

export type Container = "mp4" | "webm" | "mkv" | "ts";

export const MUXERS = { mp4: "mp4mux", webm: "webmmux", mkv: "matroskamux" } as const;

/** One series of files. Its first track leads: each file starts at a key frame of that one. */
export interface Series {
  container: Container;
  tracks: number[];
}

/**
 * Each video track has a series of its own, since key frames of two do not coincide. Audio goes with the first.
 * The first series is the one that clips and exports are made of. Where the recording `hasData`, KLV is among that.
 */
export function planSeries(formats: TrackFormat[], hasData = false): { series: Series[]; leftOut: TrackFormat[] } {
  const tracksOf = (wanted: (format: TrackFormat) => unknown): number[] =>
    formats.flatMap((format, track) => (wanted(format) ? track : []));
  const [first, ...further] = tracksOf((format) => format.media === "video" && depayloaderOf(format));
  const audio = tracksOf((format) => format.media === "audio" && depayloaderOf(format));
  const groups = [first === undefined ? audio : [first, ...audio], ...further.map((track) => [track])];
  const containerOf = (tracks: number[]): Container =>
    (["mp4", "webm"] as const).find((container) =>
      tracks.every((track) => codecOf(formats[track] as TrackFormat)?.carriers[container] !== undefined),
    ) ?? "mkv";
  const muxed = groups.filter(({ length }) => length > 0).map((tracks) => ({ container: containerOf(tracks), tracks }));
  const multiplexes = tracksOf(isTransportStream).map((track): Series => ({ container: "ts", tracks: [track] }));
  const keepsKlv = hasData && muxed.length + multiplexes.length > 0;
  return {
    series: first === undefined ? [...multiplexes, ...muxed] : [...muxed, ...multiplexes],
    leftOut: formats.filter(
      (format) => !depayloaderOf(format) && !isTransportStream(format) && !(keepsKlv && isKlv(format)),
    ),
  };
}
