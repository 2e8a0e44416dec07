/** The RTCP that a sender needs: its own reports out, and reception reports and requests in. */

export const SENDER_REPORT = 200;
export const RECEIVER_REPORT = 201;
const SOURCE_DESCRIPTION = 202;
const BYE = 203;
const APPLICATION = 204;
export const TRANSPORT_FEEDBACK = 205;
const PAYLOAD_FEEDBACK = 206;
const EXTENDED_REPORT = 207;
const RECEIVER_REFERENCE_TIME = 4;
const DELAY_SINCE_REFERENCE = 5;
export const NACK = 1;
const TRANSPORT_WIDE = 15;
const PICTURE_LOSS = 1;
const FULL_INTRA_REQUEST = 4;
const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;
const REPORT_BLOCK = 24;
/** Of one compound packet. The rest are not read. */
const MAX_NACKS = 512;
export const PADDING_BYTES = 1160;

/** Which RTP timestamp a track had at which time of day. */
export interface TrackClock {
  ssrc: number;
  timestamp: number;
  /** Milliseconds since 1970. */
  wallTime: number;
}

export interface SenderReport {
  clock: TrackClock;
  clockRate: number;
  /** Milliseconds since 1970. */
  wallTime: number;
  packets: number;
  payloadBytes: number;
  /** Tracks with the same name are played in sync. ASCII, at most 255 characters. */
  cname: string;
}

/** RFC 3550, 6.5.1. Zeros end the list of items, and fill its last word. */
export function encodeCname(ssrc: number, cname: string): Buffer {
  const packet = Buffer.alloc(4 + 4 * Math.ceil((4 + 2 + cname.length + 1) / 4));
  packet.set([0x81, SOURCE_DESCRIPTION, 0, packet.length / 4 - 1]);
  packet.writeUInt32BE(ssrc >>> 0, 4);
  packet.set([1, cname.length], 8);
  packet.write(cname, 10, "ascii");
  return packet;
}

/** A sender report and the CNAME that must go with it (RFC 3550, 6.4.1 and 6.5.1). */
export function encodeSenderReport({ clock, clockRate, wallTime, packets, payloadBytes, cname }: SenderReport): Buffer {
  const packet = Buffer.alloc(28);
  const words = [
    (0x80 << 24) | (SENDER_REPORT << 16) | 6,
    clock.ssrc,
    Math.floor(wallTime / 1000) + SECONDS_FROM_1900_TO_1970,
    ((wallTime % 1000) / 1000) * 2 ** 32,
    clock.timestamp + Math.round(((wallTime - clock.wallTime) * clockRate) / 1000),
    packets,
    payloadBytes,
  ];
  for (const [index, word] of words.entries()) packet.writeUInt32BE(word >>> 0, 4 * index);
  return Buffer.concat([packet, encodeCname(clock.ssrc, cname)]);
}

/** Nothing unless the compound packet begins with one. */
export function decodeSenderReport(packet: Buffer): TrackClock | undefined {
  if (packet.length < 28 || packet[1] !== SENDER_REPORT) return undefined;
  const seconds = packet.readUInt32BE(8) + packet.readUInt32BE(12) / 2 ** 32 - SECONDS_FROM_1900_TO_1970;
  return { ssrc: packet.readUInt32BE(4), timestamp: packet.readUInt32BE(16), wallTime: 1000 * seconds };
}

/** A receiver report on nothing, and a CNAME: the least that a compound packet holds (RFC 3550, 6.1). */
export function encodeEmptyReport(ssrc: number, cname: string): Buffer {
  const packet = Buffer.from([0x80, RECEIVER_REPORT, 0, 1, 0, 0, 0, 0]);
  packet.writeUInt32BE(ssrc, 4);
  return Buffer.concat([packet, encodeCname(ssrc, cname)]);
}

/** RFC 3550, 6.6. */
export function encodeGoodbye(ssrc: number, cname: string): Buffer {
  const packet = Buffer.from([0x81, BYE, 0, 1, 0, 0, 0, 0]);
  packet.writeUInt32BE(ssrc, 4);
  return Buffer.concat([encodeEmptyReport(ssrc, cname), packet]);
}

/** A packet that every receiver reads and ignores (RFC 3550, 6.7), to try a link with more than the media. */
export function encodePadding(ssrc: number): Buffer {
  const packet = Buffer.alloc(PADDING_BYTES);
  packet.set([0x80, RECEIVER_REPORT, 0, 1, 0, 0, 0, 0, 0x80, APPLICATION]);
  packet.writeUInt16BE((PADDING_BYTES - 8) / 4 - 1, 10);
  for (const at of [4, 12]) packet.writeUInt32BE(ssrc, at);
  packet.write("ros3", 16, "ascii");
  return packet;
}

/** A receiver's own time, as an extended report gives it (RFC 3611, 4.4). */
export interface ReferenceTime {
  ssrc: number;
  /** The middle of its NTP time. */
  id: number;
}

/** Answers it with no delay (RFC 3611, 4.5). A receiver that sends no media has no other way to learn the round trip. */
export function encodeReferenceAnswer(ssrc: number, cname: string, reference: ReferenceTime): Buffer {
  const packet = Buffer.alloc(24);
  packet.set([0x80, EXTENDED_REPORT, 0, 5, 0, 0, 0, 0, DELAY_SINCE_REFERENCE, 0, 0, 3]);
  packet.writeUInt32BE(ssrc, 4);
  packet.writeUInt32BE(reference.ssrc, 12);
  packet.writeUInt32BE(reference.id, 16);
  return Buffer.concat([encodeEmptyReport(ssrc, cname), packet]);
}

/** The middle of a sender report's NTP time, by which a reception report refers to it. */
export function senderReportId(packet: Buffer): number {
  return packet.readUInt32BE(10);
}

export interface ReceptionReport {
  ssrc: number;
  /** From 0 to 1, since the previous report. */
  fractionLost: number;
  /** Below 0 after duplicates. */
  packetsLost: number;
  /** With the count of its wraps above the 16 bits. */
  highestSequence: number;
  /** In timestamp ticks. */
  jitter: number;
  /** The `senderReportId` of the last that came, or 0, and how long before this report that was. */
  lastSenderReport: number;
  sinceSenderReportMs: number;
}

export interface ViewerRtcp {
  reports: ReceptionReport[];
  /** The sequence numbers that it asks for again. */
  nacks: { ssrc: number; sequences: number[] }[];
  /** By transport-wide feedback: the last that has arrived, and those before it that had not. */
  acknowledged?: { ssrc: number; sequence: number; missing: number[] };
  reference?: ReferenceTime;
  wantsKeyFrame: boolean;
  leaving: boolean;
}

/** RFC 4585, 6.2.1: a sequence number, and a bit for each of the 16 after it. */
function readNacks(packet: Buffer, from: number, end: number, room: number): number[] {
  const sequences: number[] = [];
  for (let at = from; at + 4 <= end && sequences.length < room; at += 4) {
    const first = packet.readUInt16BE(at);
    const bits = (packet.readUInt16BE(at + 2) << 1) | 1;
    for (let offset = 0; offset <= 16; offset++) if ((bits >> offset) & 1) sequences.push((first + offset) & 0xffff);
  }
  return sequences.slice(0, room);
}

/** draft-holmer-rmcat-transport-wide-cc-extensions-01, 3.1. A packet's status is 0 if it has not arrived. */
function readTransportWide(packet: Buffer, from: number, end: number): NonNullable<ViewerRtcp["acknowledged"]> {
  const first = packet.readUInt16BE(from + 12);
  const count = packet.readUInt16BE(from + 14);
  const missing: number[] = [];
  const limit = Math.min(count, MAX_NACKS);
  for (let at = from + 20, index = 0; at + 2 <= end && index < limit; at += 2) {
    const chunk = packet.readUInt16BE(at);
    // A run of one status, or a vector of statuses with one or two bits each.
    const bits = chunk & 0x8000 ? 1 + ((chunk >> 14) & 1) : 0;
    const length = bits ? 14 / bits : chunk & 0x1fff;
    for (let place = 1; place <= length && index < limit; place++, index++) {
      const status = bits ? (chunk >> (14 - place * bits)) & (2 * bits - 1) : chunk >> 13;
      if (status === 0) missing.push((first + index) & 0xffff);
    }
  }
  return { ssrc: packet.readUInt32BE(from + 8), sequence: (first + count - 1) & 0xffff, missing };
}

function readReferenceTime(packet: Buffer, from: number, end: number): ReferenceTime | undefined {
  for (let at = from + 8; at + 12 <= end; at += 4 + 4 * packet.readUInt16BE(at + 2)) {
    if (packet[at] === RECEIVER_REFERENCE_TIME)
      return { ssrc: packet.readUInt32BE(from + 4), id: packet.readUInt32BE(at + 6) };
  }
  return undefined;
}

/** Reads a compound packet as far as it is whole. Nothing if it is not RTCP. */
export function decodeFeedback(packet: Buffer): ViewerRtcp | undefined {
  const feedback: ViewerRtcp = { reports: [], nacks: [], wantsKeyFrame: false, leaving: false };
  let nackRoom = MAX_NACKS;
  let at = 0;
  while (at + 4 <= packet.length) {
    const first = packet.readUInt8(at);
    const type = packet.readUInt8(at + 1);
    const end = at + 4 + 4 * packet.readUInt16BE(at + 2);
    if (first >> 6 !== 2 || type < 192 || type > 223 || end > packet.length) break;
    const count = first & 0x1f;
    if (type === SENDER_REPORT || type === RECEIVER_REPORT) {
      const blocks = at + (type === SENDER_REPORT ? 28 : 8);
      const last = Math.min(end, blocks + count * REPORT_BLOCK) - REPORT_BLOCK;
      for (let block = blocks; block <= last; block += REPORT_BLOCK) {
        feedback.reports.push({
          ssrc: packet.readUInt32BE(block),
          fractionLost: packet.readUInt8(block + 4) / 256,
          packetsLost: packet.readIntBE(block + 5, 3),
          highestSequence: packet.readUInt32BE(block + 8),
          jitter: packet.readUInt32BE(block + 12),
          lastSenderReport: packet.readUInt32BE(block + 16),
          sinceSenderReportMs: (1000 * packet.readUInt32BE(block + 20)) / 65_536,
        });
      }
    }
    if (type === TRANSPORT_FEEDBACK && count === NACK && end >= at + 16 && nackRoom > 0) {
      const sequences = readNacks(packet, at + 12, end, nackRoom);
      feedback.nacks.push({ ssrc: packet.readUInt32BE(at + 8), sequences });
      nackRoom -= sequences.length;
    }
    if (type === TRANSPORT_FEEDBACK && count === TRANSPORT_WIDE && end >= at + 16)
      feedback.acknowledged = readTransportWide(packet, at, end);
    if (type === EXTENDED_REPORT) feedback.reference ??= readReferenceTime(packet, at, end);
    // RFC 4585, 6.3.1 and RFC 5104, 4.3.1.
    if (type === PAYLOAD_FEEDBACK && (count === PICTURE_LOSS || count === FULL_INTRA_REQUEST))
      feedback.wantsKeyFrame = true;
    if (type === BYE) feedback.leaving = true;
    at = end;
  }
  return at > 0 ? feedback : undefined;
}

/** Whether a viewer that sent this is still there. */
export function isSignOfLife(packet: Buffer): boolean {
  return decodeFeedback(packet)?.leaving === false;
}
