/** The Alliance for Open Media's RTP Payload Format for AV1. */
import { type Codec, KEY, type SampleEntry } from "./codec";
import { box } from "./mp4-box";
import type { Piece, Splitter } from "./splitter";

/** 4.4: the bits Z, Y and N of the aggregation header. */
const CONTINUES = 0x80;
const UNFINISHED = 0x40;
const NEW_SEQUENCE = 0x08;
const SEQUENCE_HEADER = 1;
const TEMPORAL_DELIMITER = 2;
/** The bits of an OBU's header (the AV1 bitstream specification, 5.3.2). */
const HAS_EXTENSION = 0x04;
const HAS_SIZE = 0x02;
/** As LEB128, they hold any size in a datagram, and any in a packet that is made here. */
const MAX_SIZE_BYTES = { read: 8, written: 2 };

const headerOf = (payload: Uint8Array): number => payload[0] ?? 0;
const typeOf = (obu: Uint8Array): number => (headerOf(obu) >> 3) & 0x0f;
const leb128 = (value: number): number[] => (value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...leb128(value >> 7)]);

/** The LEB128 number at `at`, and where it ends. It is infinite if it has no end. */
function sizeAt(bytes: Uint8Array, at: number): { size: number; end: number } {
  let size = 0;
  for (let index = 0; index < MAX_SIZE_BYTES.read && at + index < bytes.length; index++) {
    const byte = bytes[at + index] as number;
    size += (byte & 0x7f) * 128 ** index;
    if (byte < 0x80) return { size, end: at + index + 1 };
  }
  return { size: Infinity, end: bytes.length };
}

/** 4.5: the first OBU elements, up to `limit`. Nothing if one of them runs past the end. */
function elementsOf(payload: Uint8Array, limit = Infinity): Uint8Array[] | undefined {
  const count = (headerOf(payload) >> 4) & 3;
  const elements: Uint8Array[] = [];
  for (let at = 1; at < payload.length && elements.length < limit; ) {
    const { size, end } = elements.length + 1 === count ? { size: payload.length - at, end: at } : sizeAt(payload, at);
    at = end + size;
    if (at > payload.length) return undefined;
    elements.push(payload.subarray(end, at));
  }
  return elements;
}

/** The sequence header that the payload starts with, past the temporal delimiter that some senders leave in. */
function sequenceHeaderOf(payload: Uint8Array): Uint8Array | undefined {
  if (headerOf(payload) & CONTINUES) return undefined;
  return elementsOf(payload, 2)?.find((obu) => typeOf(obu) === SEQUENCE_HEADER);
}

/** Encoders repeat the sequence header at each key frame, and not every sender sets N again there. */
function startsSequence(payload: Uint8Array): boolean {
  return (headerOf(payload) & (NEW_SEQUENCE | CONTINUES)) === NEW_SEQUENCE || sequenceHeaderOf(payload) !== undefined;
}

/** `seq_profile`, if the payload has a sequence header (the AV1 bitstream specification, 5.3 and 5.5.1). */
function profileOf(payload: Uint8Array): number | undefined {
  const obu = sequenceHeaderOf(payload);
  if (!obu) return undefined;
  const afterHeader = headerOf(obu) & HAS_EXTENSION ? 2 : 1;
  const first = obu[headerOf(obu) & HAS_SIZE ? sizeAt(obu, afterHeader).end : afterHeader];
  return first === undefined ? undefined : first >> 5;
}

/** With the fragments of each OBU joined. */
function unitsOf(run: Uint8Array[]): Uint8Array[] | undefined {
  const units: Uint8Array[][] = [];
  for (const payload of run) {
    const [first, ...others] = elementsOf(payload) ?? [];
    if (!first) return undefined;
    if (units.length === 0 || !(headerOf(payload) & CONTINUES)) units.push([]);
    units.at(-1)?.push(first);
    for (const element of others) units.push([element]);
  }
  return units.map((fragments) => (fragments.length > 1 ? Buffer.concat(fragments) : (fragments[0] as Uint8Array)));
}

/** 5: senders leave out the temporal delimiter and the size of each OBU, both of which a decoder needs. */
function temporalUnitOf(payloads: Uint8Array[]): Uint8Array | undefined {
  const [first] = payloads;
  const obus = first && !(headerOf(first) & CONTINUES) ? unitsOf(payloads) : undefined;
  const sized = obus?.flatMap((obu) => {
    const headerBytes = headerOf(obu) & HAS_EXTENSION ? 2 : 1;
    if (obu.length < headerBytes || typeOf(obu) === TEMPORAL_DELIMITER) return [];
    if (headerOf(obu) & HAS_SIZE) return [obu];
    const header = [headerOf(obu) | HAS_SIZE, ...obu.subarray(1, headerBytes), ...leb128(obu.length - headerBytes)];
    return [Uint8Array.from(header), obu.subarray(headerBytes)];
  });
  return sized?.length ? Buffer.concat([Uint8Array.of((TEMPORAL_DELIMITER << 3) | HAS_SIZE, 0), ...sized]) : undefined;
}

/** A temporal delimiter has two bytes. */
const isStored = (head: Buffer): boolean =>
  typeOf(head.subarray(typeOf(head) === TEMPORAL_DELIMITER ? 2 : 0)) === SEQUENCE_HEADER;

const TEMPORAL_UNITS = "video/x-av1,stream-format=obu-stream,alignment=tu";

const splitter: Splitter = {
  continues: (previous, next) => Boolean(headerOf(previous) & UNFINISHED && headerOf(next) & CONTINUES),

  /** W is 0 in the new packets, so each element has its size before it. */
  split(run, room) {
    const units = unitsOf(run);
    if (!units) return undefined;
    const pieces: Piece[] = [];
    let header = headerOf(run[0]) & (CONTINUES | NEW_SEQUENCE);
    let chunks: Piece["chunks"] = [];
    let left = room - 1;
    const close = (isUnfinished: boolean): void => {
      pieces.push({ chunks: [[header | (isUnfinished ? UNFINISHED : 0)], ...chunks] });
      header = isUnfinished ? CONTINUES : 0;
      chunks = [];
      left = room - 1;
    };
    for (const unit of units) {
      for (let at = 0; at < unit.length; ) {
        if (left <= MAX_SIZE_BYTES.written) close(at > 0);
        const size = Math.min(unit.length - at, left - MAX_SIZE_BYTES.written);
        chunks.push(leb128(size), unit.subarray(at, at + size));
        left -= MAX_SIZE_BYTES.written + size;
        at += size;
      }
    }
    close(Boolean(headerOf(run.at(-1) as Uint8Array) & UNFINISHED));
    return pieces;
  },
};

/** Profile 0 at level 4.1, in 8-bit 4:2:0, for where av1parse tells nothing. A decoder goes by each key frame's own header. */
const USUAL_RECORD = Buffer.from([0x81, 0x09, 0x0c, 0x00]);

/** AV1 Codec ISO Media File Format Binding, 2.3 and 5. */
function sampleEntryOf(given: Buffer): SampleEntry {
  const record = given.length < USUAL_RECORD.length ? USUAL_RECORD : given;
  const [, sequence = 0, flags = 0] = record;
  const level = `${String(sequence & 0x1f).padStart(2, "0")}${flags & 0x80 ? "H" : "M"}`;
  const depth = flags & 0x20 ? "12" : flags & 0x40 ? "10" : "08";
  return { type: "av01", codec: `av01.${sequence >> 5}.${level}.${depth}`, configuration: box("av1C", record) };
}

export const AV1: Codec = {
  name: "AV1",
  label: "AV1",
  media: "video",
  caps: "video/x-av1",
  parser: "av1parse",
  payloader: "rtpav1pay",
  // rtpav1depay is among GStreamer's Rust plugins, which Debian does not package.
  joining: { caps: TEMPORAL_UNITS, frameOf: temporalUnitOf },
  // webmmux takes no caps without a frame rate, and 0 stands for a varying one.
  depayloader: `av1parse ! ${TEMPORAL_UNITS} ! capssetter caps=video/x-av1,framerate=0/1`,
  carriers: { webm: "" },
  keyFrames: { inspect: (bytes, at, end) => (startsSequence(bytes.subarray(at, end)) ? KEY : 0), isStored },
  // 7.2: without the parameter, the profile is 0.
  profiles: {
    of: (fields) => fields.get("profile") ?? "0",
    usual: [],
    inPackets: { field: "profile", read: profileOf },
  },
  webrtc: { splitter },
  mp4: { describe: sampleEntryOf },
};
