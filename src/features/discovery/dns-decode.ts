/**
 * The guard between the network and the rest of discovery: it never throws, and its work is bounded. dns-packet does
 * the decoding, and follows a name's pointers only backwards, so no name loops. The decoder that comes with mdns-js
 * spins for ever on a name that points at itself, so no packet goes there.
 */
import { type Answer, decode, type Question as WireQuestion } from "dns-packet";
import { type DnsRecord, MAX_LABEL_BYTES, type Message, type Name, type Question, type RecordData } from "./dns";

/** RFC 6762 section 17. */
const MAX_PACKET_BYTES = 9000;
/** As dotted text, which is two bytes less than on the wire. */
const MAX_NAME_BYTES = 253;
const MAX_ENTRIES = 512;
const FLAGS_OFFSET = 2;
const COUNT_OFFSETS = [4, 6, 8, 10];
/** A message with either set is ignored (RFC 6762 sections 18.3 and 18.11). */
const OPCODE_AND_RCODE = 0x780f;
/** dns-packet takes the bit that asks for a unicast reply (RFC 6762 section 5.4) for a part of the class. */
const QUESTION_CLASSES = ["IN", "ANY", `UNKNOWN_${0x8001}`, `UNKNOWN_${0x80ff}`];
const INSTANCE_NAME = /^(.+)\.(_[^.]+)\.(_tcp|_udp)\.(local)$/i;

/**
 * dns-packet joins the labels with dots. All that comes before a service type is one label (RFC 6763 section 4.1).
 * A name that could not be sent again as it is gives nothing.
 */
function nameOf(text: string): Name | undefined {
  if (Buffer.byteLength(text) > MAX_NAME_BYTES || /[\p{Cc}\p{Zl}\p{Zp}]/u.test(text)) return undefined;
  const labels = text.match(INSTANCE_NAME)?.slice(1) ?? text.split(".");
  return labels.every((label) => label && Buffer.byteLength(label) <= MAX_LABEL_BYTES) ? labels : undefined;
}

function questionOf(question: WireQuestion): Question[] {
  const name = nameOf(question.name);
  return name && QUESTION_CLASSES.includes(question.class ?? "") ? [{ name, type: question.type }] : [];
}

function dataOf(answer: Answer): RecordData | undefined {
  switch (answer.type) {
    case "A":
      return { type: "A", data: answer.data };
    case "TXT":
      return { type: "TXT", data: [answer.data].flat().map((text) => Buffer.from(text)) };
    case "NSEC":
      return { type: "NSEC", data: answer.data.rrtypes };
    case "PTR": {
      const target = nameOf(answer.data);
      return target && { type: "PTR", data: target };
    }
    case "SRV": {
      const { priority = 0, weight = 0, port } = answer.data;
      const target = nameOf(answer.data.target);
      return target && { type: "SRV", data: { priority, weight, port, target } };
    }
    default:
      return undefined;
  }
}

function recordOf(answer: Answer): DnsRecord[] {
  if (answer.type === "OPT" || answer.class !== "IN") return [];
  const name = nameOf(answer.name);
  const data = dataOf(answer);
  return name && data ? [{ ...data, name, unique: answer.flush ?? false, ttl: answer.ttl ?? 0 }] : [];
}

/** Nothing for a packet that is malformed or is to be ignored. Entries that DNS-SD has no use for are left out. */
export function decodeMessage(packet: Buffer): Message | undefined {
  try {
    if (packet.length > MAX_PACKET_BYTES || packet.readUInt16BE(FLAGS_OFFSET) & OPCODE_AND_RCODE) return undefined;
    if (COUNT_OFFSETS.reduce((sum, offset) => sum + packet.readUInt16BE(offset), 0) > MAX_ENTRIES) return undefined;
    const { id = 0, type, questions = [], answers = [], authorities = [], additionals = [] } = decode(packet);
    // dns-packet does not notice when the last record's data is cut short.
    if (!(Number(decode.bytes) <= packet.length)) return undefined;
    return {
      id,
      response: type === "response",
      questions: questions.flatMap(questionOf),
      answers: answers.flatMap(recordOf),
      authorities: authorities.flatMap(recordOf),
      additionals: additionals.flatMap(recordOf),
    };
  } catch {
    return undefined;
  }
}
