/** The MPEG transport stream (ISO 13818-1), bare or in RTP (RFC 2250). */
import { read16 } from "../rtp/packet";
import { type Codec, type Inspector, KEY } from "./codec";

export const TS_PACKET_BYTES = 188;
export const TS_SYNC_BYTE = 0x47;

export function pidOf(bytes: Uint8Array, at: number): number {
  return (((bytes[at + 1] ?? 0) & 0x1f) << 8) | (bytes[at + 2] ?? 0);
}

/** Where a transport packet's payload begins, if a PES packet or a table begins there (ISO 13818-1, 2.4.3). */
export function unitStartOf(bytes: Uint8Array, at: number): number | undefined {
  if (bytes[at] !== TS_SYNC_BYTE || !((bytes[at + 1] ?? 0) & 0x40)) return undefined;
  return at + 4 + ((bytes[at + 3] ?? 0) & 0x20 ? 1 + (bytes[at + 4] ?? 0) : 0);
}

/** The entries of the table that begins in this transport packet: what lies between its header and its checksum. */
function entriesAt(bytes: Buffer, at: number): Buffer {
  const start = unitStartOf(bytes, at) ?? bytes.length;
  const section = start + 1 + (bytes[start] ?? 0);
  return bytes.subarray(
    section + 8,
    Math.min(at + TS_PACKET_BYTES, section + (read16(bytes, section + 1) & 0xfff) - 1),
  );
}

/** 2.4.4.3: the association table has four bytes for each program. */
export function mapPidsAt(bytes: Buffer, at: number): number[] {
  const entries = entriesAt(bytes, at);
  const pids: number[] = [];
  for (let entry = 0; entry + 4 <= entries.length; entry += 4)
    if (read16(entries, entry) !== 0) pids.push(read16(entries, entry + 2) & 0x1fff);
  return pids;
}

/** 2.4.4.8: the streams in a program's map. */
export function streamsAt(bytes: Buffer, at: number): { pid: number; type: number; descriptors: Buffer }[] {
  const entries = entriesAt(bytes, at);
  const streams = [];
  for (let entry = 4 + (read16(entries, 2) & 0xfff); entry + 5 <= entries.length; ) {
    const end = entry + 5 + (read16(entries, entry + 3) & 0xfff);
    const descriptors = entries.subarray(entry + 5, end);
    streams.push({ pid: read16(entries, entry + 1) & 0x1fff, type: entries.readUInt8(entry), descriptors });
    entry = end;
  }
  return streams;
}

export const hasStartCode = (bytes: Uint8Array, at: number): boolean =>
  bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1;

/** The stream id of the PES packet that begins in this transport packet. */
export function pesIdOf(bytes: Uint8Array, at: number): number | undefined {
  const start = unitStartOf(bytes, at);
  return start !== undefined && hasStartCode(bytes, start) ? bytes[start + 3] : undefined;
}

export const isVideoPes = (id: number | undefined): boolean => ((id ?? 0) & 0xf0) === 0xe0;

/** A video frame begins here, and has the random access indicator. */
export function startsKeyFrame(bytes: Uint8Array, at: number): boolean {
  const isMarked = (bytes[at + 3] ?? 0) & 0x20 && bytes[at + 4] && (bytes[at + 5] ?? 0) & 0x40;
  return Boolean(isMarked) && isVideoPes(pesIdOf(bytes, at));
}

const inspect: Inspector = (bytes, from, end) => {
  for (let at = from; at + TS_PACKET_BYTES <= end; at += TS_PACKET_BYTES) if (startsKeyFrame(bytes, at)) return KEY;
  return 0;
};

/** What a track is called whose datagrams hold MPEG-TS with no RTP around it. */
export const BARE_MPEG_TS = "MP2T-raw";

/** It is recorded as it is, with no depayloader or muxer. */
export const MPEG_TS: Codec = {
  name: "MP2T",
  aliases: [BARE_MPEG_TS, "MP2T-ES"],
  label: "MPEG-TS",
  media: "video",
  staticType: 33,
  payloader: "rtpmp2tpay",
  carriers: {},
  keyFrames: { inspect, isJoinedAnywhere: true },
};
