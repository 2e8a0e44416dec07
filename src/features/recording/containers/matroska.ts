/** The length and the samples of a Matroska or WebM file (RFC 9559). */
import { codecOfFrames } from "../../../media/codecs";
import {
  type Bytes,
  buffered,
  type Demuxer,
  type Measure,
  type Probe,
  type StoredSample,
  type StoredTrack,
  search,
} from "./reader";

const SEGMENT = 0x18538067;
const INFO = 0x1549a966;
const TIMESTAMP_SCALE = 0x2ad7b1;
const DURATION = 0x4489;
const CLUSTER = 0x1f43b675;
const CLUSTER_TIMESTAMP = 0xe7;
const BLOCK_GROUP = 0xa0;
const SIMPLE_BLOCK = 0xa3;
const BLOCKS = [SIMPLE_BLOCK, 0xa1];
/** A track's number below 128, a time and flags. */
const BLOCK_HEADER_BYTES = 4;
const KEY_FRAME = 0x80;
/** Enough for the parameter sets and the notes that an encoder puts before a picture. */
const FRAME_HEAD_BYTES = 8 << 10;
const MAX_HEADER_BYTES = 1 << 20;
const SAMPLES_AT_A_TIME = 16;
/** The last clusters that are looked into. The very last may hold no whole block. */
const CLUSTERS_READ = 3;

interface Element {
  id: number;
  /** Of its body. */
  at: number;
  /** Nothing while the muxer has not closed it. */
  size: number | undefined;
  /** The first bytes of its body. */
  start: Buffer;
}

const widthOf = (first: number | undefined): number => Math.clz32(first ?? 0) - 23;

async function elementAt(file: Bytes, at: number): Promise<Element | undefined> {
  const bytes = await file.read(at, 32);
  const idWidth = widthOf(bytes[0]);
  const sizeWidth = widthOf(bytes[idWidth]);
  if (idWidth > 4 || sizeWidth > 8 || idWidth + sizeWidth > bytes.length) return undefined;
  const mask = 0xff >> sizeWidth;
  const digits = [(bytes[idWidth] as number) & mask, ...bytes.subarray(idWidth + 1, idWidth + sizeWidth)];
  const isOpen = digits.every((digit, index) => digit === (index === 0 ? mask : 0xff));
  const size = isOpen ? undefined : digits.reduce((sum, digit) => sum * 256 + digit);
  const header = idWidth + sizeWidth;
  return { id: bytes.readUIntBE(0, idWidth), at: at + header, size, start: bytes.subarray(header) };
}

/** The whole elements from `from` on. It goes into those that `enters`, and those that are still open. */
async function* walk(file: Bytes, from: number, enters: number[]): AsyncGenerator<Element & { from: number }> {
  for (let at = from; at < file.size; ) {
    const element = await elementAt(file, at);
    if (!element) return;
    const skipped = enters.includes(element.id) ? 0 : (element.size ?? 0);
    if (element.at + skipped > file.size) return;
    yield { ...element, from: at };
    at = element.at + skipped;
  }
}

const integerOf = ({ start, size = 0 }: Element): number =>
  start.subarray(0, size).reduce((sum, byte) => sum * 256 + byte, 0);

export async function measureMatroska(file: Bytes): Promise<Measure> {
  const clusters: number[] = [];
  let nanoseconds = 1e6;
  let durationAt: number | undefined;
  for await (const element of walk(file, 0, [SEGMENT, INFO])) {
    if (element.id === TIMESTAMP_SCALE) nanoseconds = integerOf(element);
    else if (element.id === DURATION && element.size === 8) durationAt = element.at;
    else if (element.id === CLUSTER && clusters.push(element.from) > CLUSTERS_READ) clusters.shift();
  }

  const times: number[] = [];
  let clusterTime = 0;
  let wholeBytes = 0;
  for await (const element of walk(file, clusters[0] ?? file.size, [CLUSTER, BLOCK_GROUP])) {
    const { id, start, at, size = 0 } = element;
    if (id === CLUSTER_TIMESTAMP) clusterTime = integerOf(element);
    else if (id !== CLUSTER && id !== BLOCK_GROUP) wholeBytes = at + size;
    // The leading track is number 1.
    if (BLOCKS.includes(id) && start[0] === 0x81 && start.length >= 3) times.push(clusterTime + start.readInt16BE(1));
  }
  const [last, before] = times.sort((a, b) => b - a);
  const ticks = last === undefined ? 0 : Math.max(1, 2 * last - (before ?? last));
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(ticks);
  return { duration: (ticks * nanoseconds) / 1e9, wholeBytes, patches: durationAt ? [{ at: durationAt, bytes }] : [] };
}

/** A cluster begins with its time, behind a size of any width. */
const isCluster = (bytes: Buffer): boolean => bytes[4 + widthOf(bytes[4])] === CLUSTER_TIMESTAMP;

async function* blocksFrom(
  file: Bytes,
  from: number,
  tracks: StoredTrack[],
  tickMs: number,
): AsyncGenerator<StoredSample[]> {
  let samples: StoredSample[] = [];
  let clusterTime = 0;
  const bytes = buffered(file);
  const keyTests = new Map(tracks.map((track) => [track, codecOfFrames(track.caps)?.keyFrames?.isStored]));
  for await (const element of walk(bytes, from, [CLUSTER, BLOCK_GROUP])) {
    const { id, start, at, size = 0 } = element;
    const track = tracks[(start[0] ?? 0) - 0x81];
    if (id === CLUSTER_TIMESTAMP) clusterTime = integerOf(element);
    else if (BLOCKS.includes(id) && track && size > BLOCK_HEADER_BYTES && start.length >= BLOCK_HEADER_BYTES) {
      if (samples.length >= SAMPLES_AT_A_TIME) {
        yield samples;
        samples = [];
      }
      const stored = size - BLOCK_HEADER_BYTES;
      // matroskamux writes no ReferenceBlock, so in a group only the frame itself tells.
      const isKey = id === SIMPLE_BLOCK ? undefined : keyTests.get(track);
      const key = isKey
        ? isKey(await bytes.read(at + BLOCK_HEADER_BYTES, Math.min(stored, FRAME_HEAD_BYTES)))
        : id !== SIMPLE_BLOCK || (start.readUInt8(3) & KEY_FRAME) !== 0;
      const time = (clusterTime + start.readInt16BE(1)) * tickMs;
      samples.push({ track, time, key, at: at + BLOCK_HEADER_BYTES, stored, size: stored });
    }
  }
  yield samples;
}

export async function openMatroska(file: Bytes, probe: Probe): Promise<Demuxer | undefined> {
  let tickMs = 1;
  for await (const element of walk(buffered(file), 0, [SEGMENT, INFO, CLUSTER])) {
    if (element.from > MAX_HEADER_BYTES) break;
    if (element.id === TIMESTAMP_SCALE) tickMs = Math.min(1000, integerOf(element) / 1e6);
    if (element.id !== CLUSTER) continue;
    const tracks = probe
      .matroska(await file.read(0, element.at))
      .map((caps): StoredTrack => ({ media: caps.startsWith("audio/") ? "audio" : "video", caps }));
    return {
      tracks,
      dataAt: element.from,
      resync: (at, end) => search(file, Buffer.from(CLUSTER.toString(16), "hex"), [at, end], isCluster),
      samplesFrom: (at) => blocksFrom(file, at, tracks, tickMs),
    };
  }
  return undefined;
}
