import { type Answer, AUTHORITATIVE_ANSWER, encode, type Packet, type RecordType } from "dns-packet";
import { type DnsRecord, type Message, message, type Name } from "./dns";

const DOT = ".".charCodeAt(0);
/** Where the parts of a record lie in a message that has only that record, under the root name. */
const TYPE_OFFSET = 13;
const DATA_OFFSET = 23;

/** `standIn` takes the place of each dot inside a label. */
function packetOf({ id, response, questions, answers, authorities, additionals }: Message, standIn: string): Packet {
  const textOf = (name: Name): string => name.map((label) => label.replaceAll(".", standIn)).join(".") || ".";
  const answerOf = (record: DnsRecord): Answer => {
    const head = { name: textOf(record.name), ttl: record.ttl, flush: record.unique };
    switch (record.type) {
      case "A":
        return { ...head, type: "A", data: record.data };
      case "TXT":
        return { ...head, type: "TXT", data: record.data };
      case "PTR":
        return { ...head, type: "PTR", data: textOf(record.data) };
      case "SRV":
        return { ...head, type: "SRV", data: { ...record.data, target: textOf(record.data.target) } };
      case "NSEC":
        return { ...head, type: "NSEC", data: { nextDomain: head.name, rrtypes: record.data } };
    }
  };
  return {
    id,
    type: response ? "response" : "query",
    flags: response ? AUTHORITATIVE_ANSWER : 0,
    questions: questions.map(({ name, type }) => ({ name: textOf(name), type: type as RecordType })),
    answers: answers.map(answerOf),
    authorities: authorities.map(answerOf),
    additionals: additionals.map(answerOf),
  };
}

/**
 * dns-packet ends a label at every dot and has no escape, but an instance may be called "Rig v1.2" (RFC 6763 section
 * 4.3). So the message is encoded with two different stand-ins, and the bytes in which the results differ are the dots.
 */
export function encodeMessage(sent: Message): Buffer {
  const packet = encode(packetOf(sent, "a"));
  const other = encode(packetOf(sent, "b"));
  for (const [offset, byte] of other.entries()) if (byte !== packet[offset]) packet[offset] = DOT;
  return packet;
}

/** The record's type and then its data, as bytes: what a tie between two probes is broken by (RFC 6762 section 8.2). */
export function tieBreakBytes(record: DnsRecord): Buffer {
  const packet = encodeMessage(message({ answers: [{ ...record, name: [] }] }));
  return Buffer.concat([packet.subarray(TYPE_OFFSET, TYPE_OFFSET + 2), packet.subarray(DATA_OFFSET)]);
}
