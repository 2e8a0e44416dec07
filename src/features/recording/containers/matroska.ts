/** The length of a Matroska or WebM file, from its last blocks (RFC 9559). */
import type { Bytes, Measure } from "./reader";

const SEGMENT = 0x18538067;
const INFO = 0x1549a966;
const TIMESTAMP_SCALE = 0x2ad7b1;
const DURATION = 0x4489;
const CLUSTER = 0x1f43b675;
const CLUSTER_TIMESTAMP = 0xe7;
const BLOCK_GROUP = 0xa0;
const BLOCKS = [0xa3, 0xa1];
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
