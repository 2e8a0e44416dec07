/** The length and the samples of an MPEG-TS file (ISO 13818-1). */
import { CODECS } from "../../../media/codecs";
import { type Codec, KEY } from "../../../media/codecs/codec";
import { u32 } from "../../../media/codecs/mp4-box";
import {
  isVideoPes,
  mapPidsAt,
  pesIdOf,
  pidOf,
  startsKeyFrame,
  streamsAt,
  TS_PACKET_BYTES,
  unitStartOf,
} from "../../../media/codecs/mpeg-ts";
import type { Bytes, Demuxer, Measure, Probe, StoredSample, StoredTrack } from "./reader";

const WINDOW_BYTES = 10_000 * TS_PACKET_BYTES;
const READ_BYTES = 1000 * TS_PACKET_BYTES;
/** A PES packet that goes on for longer than this is no frame. */
const MAX_SAMPLE_BYTES = 32 << 20;
const WRAP_TICKS = 2 ** 33;
const START_CODE = Buffer.from([0, 0, 1]);

/** Of the PES packet that begins in this transport packet (2.4.3.6). */
function timestampAt(bytes: Buffer, at: number): number | undefined {
  const start = unitStartOf(bytes, at) as number;
  if (pesIdOf(bytes, at) === undefined || start + 14 > at + TS_PACKET_BYTES || !(bytes.readUInt8(start + 7) & 0x80))
    return undefined;
  const high = (bytes.readUInt8(start + 9) >> 1) & 7;
  return high * 2 ** 30 + (bytes.readUInt16BE(start + 10) >> 1) * 2 ** 15 + (bytes.readUInt16BE(start + 12) >> 1);
}

const ticksSince = (first: number, pts: number): number =>
  ((pts - first + 1.5 * WRAP_TICKS) % WRAP_TICKS) - WRAP_TICKS / 2;

function* packetsIn({ length }: Buffer): Generator<number> {
  for (let at = 0; at + TS_PACKET_BYTES <= length; at += TS_PACKET_BYTES) yield at;
}

/** Those of the video, or where there is none, of everything. */
function timestampsIn(bytes: Buffer): number[] {
  const timed = [...packetsIn(bytes)].filter((at) => timestampAt(bytes, at) !== undefined);
  const video = timed.filter((at) => isVideoPes(pesIdOf(bytes, at)));
  return (video.length > 0 ? video : timed).map((at) => timestampAt(bytes, at) as number);
}

export async function measureTransportStream(file: Bytes): Promise<Measure> {
  const wholeBytes = file.size - (file.size % TS_PACKET_BYTES);
  const [first] = timestampsIn(await file.read(0, WINDOW_BYTES));
  const tail = timestampsIn(await file.read(Math.max(0, wholeBytes - WINDOW_BYTES), WINDOW_BYTES));
  const [last, before] = tail.map((pts) => ticksSince(first ?? pts, pts)).sort((a, b) => b - a);
  return {
    duration: last === undefined ? 0 : Math.max(90, 2 * last - (before ?? last)) / 90_000,
    wholeBytes,
    patches: [],
  };
}

/** What the PES packet at the start of these transport packets carries. */
function payloadOf(packets: Buffer): Buffer {
  const pid = pidOf(packets, 0);
  const parts = [...packetsIn(packets)].flatMap((at) => {
    const control = packets.readUInt8(at + 3);
    const start = at + 4 + (control & 0x20 ? 1 + packets.readUInt8(at + 4) : 0);
    return pidOf(packets, at) === pid && control & 0x10 ? packets.subarray(start, at + TS_PACKET_BYTES) : [];
  });
  const pes = Buffer.concat(parts);
  return pes.subarray(9 + (pes[8] ?? 0));
}

/** ITU-T H.264, Annex B. */
function unitsIn(bytes: Buffer): Buffer[] {
  const units: Buffer[] = [];
  for (let at = bytes.indexOf(START_CODE); at >= 0; ) {
    const next = bytes.indexOf(START_CODE, at + START_CODE.length);
    let end = next < 0 ? bytes.length : next;
    while (bytes[end - 1] === 0) end--;
    if (end > at + START_CODE.length) units.push(bytes.subarray(at + START_CODE.length, end));
    at = next;
  }
  return units;
}

interface Elementary {
  codec: Codec | undefined;
  track: StoredTrack;
}

function elementaryOf(type: number, descriptors: Buffer): Elementary {
  const codec = CODECS.find(
    ({ inTransport }) => inTransport?.types.includes(type) && descriptors.includes(inTransport.format ?? ""),
  );
  const { caps = "", framesIn } = codec?.inTransport ?? {};
  const withSizes = (payload: Buffer): Buffer[] => unitsIn(payload).flatMap((unit) => [u32(unit.length), unit]);
  const split = codec?.parameterSets ? withSizes : (framesIn ?? ((payload: Buffer) => [payload]));
  return { codec, track: { media: codec?.media ?? "audio", caps, unpack: (stored) => split(payloadOf(stored)) } };
}

/** The streams of the first program, by their PIDs. The recorder puts the tables first. */
function programIn(head: Buffer): Map<number, Elementary> {
  const tableAt = (pid: number | undefined): number =>
    packetsIn(head).find((at) => pidOf(head, at) === pid && unitStartOf(head, at) !== undefined) ?? head.length;
  const streams = streamsAt(head, tableAt(mapPidsAt(head, tableAt(0))[0]));
  return new Map(streams.map(({ pid, type, descriptors }) => [pid, elementaryOf(type, descriptors)]));
}

function sampleOf({ codec, track }: Elementary, packets: Buffer, at: number, time: number): StoredSample {
  const parts = track.unpack?.(packets) ?? [];
  // Not every muxer sets the random access indicator.
  const hasKeyUnit = (): boolean =>
    parts.some((part, index) => index % 2 && (codec?.keyFrames?.inspect(part, 0, part.length) ?? 0) & KEY);
  const key = track.media === "audio" || startsKeyFrame(packets, 0) || hasKeyUnit();
  return { track, time, key, at, stored: packets.length, size: parts.reduce((sum, { length }) => sum + length, 0) };
}

/** A PES packet is whole when the next of its stream begins, or the file ends. */
async function* pesFrom(
  file: Bytes,
  from: number,
  program: Map<number, Elementary>,
  first: number,
): AsyncGenerator<StoredSample[]> {
  const open = new Map<number, { at: number; end: number; time: number }>();
  let held: Buffer = Buffer.alloc(0);
  let heldAt = from;
  const close = (pid: number): StoredSample[] => {
    const pes = open.get(pid);
    if (!pes) return [];
    open.delete(pid);
    const sample = sampleOf(
      program.get(pid) as Elementary,
      held.subarray(pes.at - heldAt, pes.end - heldAt),
      pes.at,
      pes.time,
    );
    return sample.size > 0 ? [sample] : [];
  };
  for (let at = from; at < file.size; at += READ_BYTES) {
    for (const [pid, pes] of open) if (at - pes.at > MAX_SAMPLE_BYTES) open.delete(pid);
    const keptFrom = Math.min(at, ...Array.from(open.values(), (pes) => pes.at));
    const bytes = await file.read(at, Math.min(READ_BYTES, file.size - at));
    held = Buffer.concat([held.subarray(keptFrom - heldAt), bytes]);
    heldAt = keptFrom;
    const samples: StoredSample[] = [];
    for (const offset of packetsIn(bytes)) {
      const pid = pidOf(bytes, offset);
      const pts = program.get(pid)?.codec ? timestampAt(bytes, offset) : undefined;
      if (pts !== undefined) {
        samples.push(...close(pid));
        open.set(pid, { at: at + offset, end: 0, time: ticksSince(first, pts) / 90 });
      }
      const pes = open.get(pid);
      if (pes) pes.end = at + offset + TS_PACKET_BYTES;
    }
    yield samples;
  }
  yield [...open.keys()].flatMap(close);
}

export async function openTransportStream(file: Bytes, probe: Probe): Promise<Demuxer | undefined> {
  const head = await file.read(0, READ_BYTES);
  const program = programIn(head);
  const [first] = timestampsIn(head);
  const tracks = [...program.values()].flatMap(({ codec, track }) => (codec ? track : []));
  const video = tracks.find(({ media }) => media === "video");
  if (first === undefined || tracks.length === 0) return undefined;
  const samplesFrom = (at: number): AsyncGenerator<StoredSample[]> => pesFrom(file, at, program, first);
  for await (const samples of video ? samplesFrom(0) : []) {
    const key = samples.find(({ track, key }) => track === video && key);
    if (!key) continue;
    key.track.caps = await probe.parsed(key.track.caps, payloadOf(await file.read(key.at, key.stored)));
    break;
  }
  return {
    tracks: video ? [video, ...tracks.filter(({ media }) => media === "audio")] : tracks,
    clock: { first, since: (other) => ticksSince(other, first) / 90 },
    dataAt: 0,
    resync: async (at) => at + TS_PACKET_BYTES - (at % TS_PACKET_BYTES),
    samplesFrom,
  };
}
