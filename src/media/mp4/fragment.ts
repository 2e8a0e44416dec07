/** A fragment of an MP4 (ISO 14496-12, 8.8), with samples of one track. */
import { box, u32, u64, zeros } from "../codecs/mp4-box";

/** Times are in the track's own ticks. */
export interface FragmentSample {
  duration: number;
  /** It may be negative. */
  compositionOffset: number;
  isKey: boolean;
  size: number;
}

const BASE_IS_MOOF = 0x02_0000;
/** A data offset, and for each sample its duration, size, flags and composition offset. */
const RUN_FIELDS = 0xf01;
const VERSION_1 = 1 << 24;
/** 8.8.3.1: whether a sample depends on others, and whether it is no sync sample. */
const SAMPLE_FLAGS = { key: 0x0200_0000, delta: 0x0101_0000 };
const HEAD_BYTES = { fixed: 96, perSample: 16 };

/** All of it that comes before the samples' data. Its sequence number is 0. */
export function fragmentHead(trackId: number, decodeTime: number, samples: FragmentSample[]): Buffer {
  const entries = samples.map(({ duration, size, isKey, compositionOffset }) =>
    u32(duration, size, SAMPLE_FLAGS[isKey ? "key" : "delta"], compositionOffset >>> 0),
  );
  const isSigned = samples.some(({ compositionOffset }) => compositionOffset < 0);
  const dataOffset = HEAD_BYTES.fixed + HEAD_BYTES.perSample * samples.length;
  const track = box(
    "traf",
    box("tfhd", u32(BASE_IS_MOOF, trackId)),
    box("tfdt", u32(VERSION_1), u64(decodeTime)),
    box("trun", u32(RUN_FIELDS + (isSigned ? VERSION_1 : 0), samples.length, dataOffset), Buffer.concat(entries)),
  );
  const dataBytes = samples.reduce((sum, { size }) => sum + size, 0);
  return Buffer.concat([box("moof", box("mfhd", zeros(8)), track), u32(8 + dataBytes), Buffer.from("mdat")]);
}
