/**
 * The boxes of a live fragmented MP4 (ISO 14496-12). mp4mux is not used here, since it holds each frame back until the
 * next one of every track has come.
 */
import { FRAGMENT, SAMPLE_FLAGS } from "../../../api/live-mp4";
import { box, u16, u32, zeros } from "../../../media/codecs/mp4-box";
import { type Display, matrixOf } from "../../../media/rtp/display";

/** What the header says of one track. */
export interface TrackDescription {
  timescale: number;
  /** As in RFC 6381. */
  codec: string;
  sampleEntry: Buffer;
  /** How long a frame of silence lasts, where the muxer can make one. */
  silenceMs?: number;
  silence?: Uint8Array;
  /** For video. */
  size?: { width: number; height: number };
  display?: Display;
}

/** Times are in the track's own ticks. */
export interface Mp4Sample {
  trackId: number;
  decodeTime: number;
  duration: number;
  compositionOffset: number;
  isKey: boolean;
  data: Uint8Array;
}

const ONE = 0x1_0000;
const UNDETERMINED_LANGUAGE = 0x55c4;
const ENABLED_IN_MOVIE = 3;
const BASE_IS_MOOF = 0x02_0000;
/** A data offset, and for each sample its duration, size, flags and composition offset. */
const RUN_FIELDS = 0xf01;
const VERSION_1 = 1 << 24;

function trackBox({ timescale, sampleEntry, size, display = {} }: TrackDescription, id: number): Buffer {
  const { width = 0, height = 0 } = size ?? {};
  const volume = size ? 0 : 0x100;
  const emptyTables = [box("stts", zeros(8)), box("stsc", zeros(8)), box("stsz", zeros(12)), box("stco", zeros(8))];
  const layout = [u16(0, 0, volume, 0), matrixOf(display), u16(width, 0, height, 0)];
  return box(
    "trak",
    box("tkhd", u32(ENABLED_IN_MOVIE, 0, 0, id, 0, 0, 0, 0), ...layout),
    box(
      "mdia",
      box("mdhd", u32(0, 0, 0, timescale, 0), u16(UNDETERMINED_LANGUAGE, 0)),
      box("hdlr", zeros(8), size ? "vide" : "soun", zeros(13)),
      box(
        "minf",
        size ? box("vmhd", u32(1, 0, 0)) : box("smhd", zeros(8)),
        box("dinf", box("dref", u32(0, 1), box("url ", u32(1)))),
        box("stbl", box("stsd", u32(0, 1), sampleEntry), ...emptyTables),
      ),
    ),
  );
}

/** Tracks are numbered from 1. It states no duration, which is how a browser knows a live stream. */
export function header(tracks: TrackDescription[]): Buffer {
  const movie = box(
    "moov",
    box("mvhd", u32(0, 0, 0, 1000, 0, ONE), u16(0x100), zeros(10), matrixOf({}), zeros(24), u32(tracks.length + 1)),
    ...tracks.map((track, index) => trackBox(track, index + 1)),
    box("mvex", ...tracks.map((_, index) => box("trex", u32(0, index + 1, 1, 0, 0, 0)))),
  );
  return Buffer.concat([box("ftyp", "iso5", u32(0x200), "iso5", "iso6", "mp41"), movie]);
}

/** All of a fragment that comes before the sample's data. The daemon numbers the fragments for each viewer. */
export function fragmentHead({ trackId, decodeTime, duration, compositionOffset, isKey, data }: Mp4Sample): Buffer {
  const flags = SAMPLE_FLAGS[isKey ? "key" : "delta"];
  const track = box(
    "traf",
    box("tfhd", u32(BASE_IS_MOOF, trackId)),
    box("tfdt", u32(VERSION_1, Math.floor(decodeTime / 2 ** 32), decodeTime % 2 ** 32)),
    box("trun", u32(RUN_FIELDS, 1, FRAGMENT.size, duration, data.length, flags, compositionOffset)),
  );
  return Buffer.concat([box("moof", box("mfhd", zeros(8)), track), u32(8 + data.length), Buffer.from("mdat")]);
}
