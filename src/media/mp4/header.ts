/** The `moov` box of an MP4 (ISO 14496-12) or a QuickTime file, fragmented or not. */
import type { SampleEntry } from "../codecs/codec";
import { box, u8, u16, u32, u64, zeros } from "../codecs/mp4-box";
import { type Display, matrixOf } from "../rtp/display";

/** What the header says of one track. */
export interface TrackDescription {
  media: "video" | "audio" | "timecode";
  timescale: number;
  /** As in RFC 6381. */
  codec: string;
  sampleEntry: Buffer;
  silence?: SampleEntry["silence"];
  /** For video. */
  size?: { width: number; height: number };
  display?: Display;
}

export interface TrackContents {
  /** In the movie's ticks, and in the track's own. */
  duration: number;
  mediaDuration: number;
  /** The boxes that follow the track's header, and those that follow the description of its samples. */
  extra: Buffer[];
  tables: Buffer[];
}

export interface MovieFacts {
  timescale: number;
  duration: number;
  /** In milliseconds since 1970. */
  created?: number;
  isQuickTime?: boolean;
}

const ONE = 0x1_0000;
const UNDETERMINED_LANGUAGE = 0x55c4;
const ENABLED_IN_MOVIE = 3;
const SECONDS_FROM_1904_TO_1970 = 2_082_844_800;
const HANDLERS = { video: "vide", audio: "soun", timecode: "tmcd" };
const NO_CONTENTS: TrackContents = {
  duration: 0,
  mediaDuration: 0,
  extra: [],
  tables: [box("stts", zeros(8)), box("stsc", zeros(8)), box("stsz", zeros(12)), box("stco", zeros(8))],
};

/** How the three headers begin: a version, two dates, their own `fields`, and a duration. */
function dated({ created }: MovieFacts, flags: number, fields: Buffer, duration: number): Buffer[] {
  const date = created === undefined ? 0 : Math.floor(created / 1000) + SECONDS_FROM_1904_TO_1970;
  const isWide = Math.max(date, duration) >= 2 ** 32;
  const field = isWide ? u64 : u32;
  return [u8(Number(isWide), 0, 0, flags), field(date), field(date), fields, field(duration)];
}

function mediaHeader(media: TrackDescription["media"]): Buffer {
  if (media !== "timecode") return media === "video" ? box("vmhd", u32(1, 0, 0)) : box("smhd", zeros(8));
  // How QuickTime would draw the timecode: white on black, in 12 points of no particular font.
  const style = box("tcmi", zeros(8), u16(12, 0, 0xffff, 0xffff, 0xffff, 0, 0, 0), u8(0));
  return box("gmhd", box("gmin", zeros(4), u16(0x40, 0x8000, 0x8000, 0x8000, 0, 0)), box("tmcd", style));
}

function trackBox(movie: MovieFacts, track: TrackDescription, id: number, contents: TrackContents): Buffer {
  const { media, timescale, sampleEntry, size, display = {} } = track;
  const { width = 0, height = 0 } = size ?? {};
  const layout = [zeros(8), u16(0, 0, media === "audio" ? 0x100 : 0, 0), matrixOf(display), u16(width, 0, height, 0)];
  const handler = (role: string, type: string): Buffer =>
    box("hdlr", zeros(4), movie.isQuickTime ? role : zeros(4), type, zeros(13));
  return box(
    "trak",
    box("tkhd", ...dated(movie, ENABLED_IN_MOVIE, u32(id, 0), contents.duration), ...layout),
    ...contents.extra,
    box(
      "mdia",
      box("mdhd", ...dated(movie, 0, u32(timescale), contents.mediaDuration), u16(UNDETERMINED_LANGUAGE, 0)),
      handler("mhlr", HANDLERS[media]),
      box(
        "minf",
        mediaHeader(media),
        ...(movie.isQuickTime ? [handler("dhlr", "url ")] : []),
        box("dinf", box("dref", u32(0, 1), box("url ", u32(1)))),
        box("stbl", box("stsd", u32(0, 1), sampleEntry), ...contents.tables),
      ),
    ),
  );
}

/** Tracks are numbered from 1. */
export function movieBox(
  movie: MovieFacts,
  tracks: TrackDescription[],
  contents: TrackContents[],
  ...extra: Buffer[]
): Buffer {
  const playing = [u32(ONE), u16(0x100), zeros(10), matrixOf({}), zeros(24), u32(tracks.length + 1)];
  return box(
    "moov",
    box("mvhd", ...dated(movie, 0, u32(movie.timescale), movie.duration), ...playing),
    ...tracks.map((track, index) => trackBox(movie, track, index + 1, contents[index] ?? NO_CONTENTS)),
    ...extra,
  );
}

/** What fragments follow. One that states no duration is how a browser knows a live stream. */
export function fragmentedHeader(tracks: TrackDescription[], durationMs = 0): Buffer {
  const defaults = box("mvex", ...tracks.map((_, index) => box("trex", u32(0, index + 1, 1, 0, 0, 0))));
  const movie = movieBox({ timescale: 1000, duration: durationMs }, tracks, [], defaults);
  return Buffer.concat([box("ftyp", "iso5", u32(0x200), "iso5", "iso6", "mp41"), movie]);
}

export function mimeTypeOf(tracks: TrackDescription[]): string {
  return `${tracks[0]?.media}/mp4; codecs="${tracks.map(({ codec }) => codec).join(",")}"`;
}
