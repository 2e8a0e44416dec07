import { expect, test } from "bun:test";
import fc from "fast-check";
import { contradicts, losesTieBreak } from "../../../../src/features/discovery/conflict";
import { DeviceList } from "../../../../src/features/discovery/devices";
import { message } from "../../../../src/features/discovery/dns";
import { decodeMessage } from "../../../../src/features/discovery/dns-decode";
import { encodeMessage } from "../../../../src/features/discovery/dns-encode";
import { claimsIn } from "../../../../src/features/discovery/records";
import { Responder } from "../../../../src/features/discovery/responder";
import { holds } from "../../../support/property";
import { browseQuery, deviceRecords, HTTP, response } from "./samples";

const ours = deviceRecords();
const label = fc
  .string({ unit: "grapheme", minLength: 1, maxLength: 8 })
  .filter((text) => Buffer.byteLength(text) < 32 && !/[\p{Zl}\p{Zp}]/u.test(text));
const instance = fc.array(fc.oneof(label, fc.constantFrom(".", " ", "\\")), { minLength: 1, maxLength: 2 });
const name = fc.oneof(
  instance.map((parts) => [parts.join(""), ...HTTP]),
  label.map((text) => [text.replaceAll(".", "-"), "local"]),
);
const bytes = (constraints) => fc.uint8Array(constraints).map((array) => Buffer.from(array));
const common = { name, unique: fc.boolean(), ttl: fc.integer({ min: 0, max: 2 ** 32 - 1 }) };
const records = fc.array(
  fc.oneof(
    fc.record({ ...common, type: fc.constant("PTR"), data: name }),
    fc.record({ ...common, type: fc.constant("A"), data: fc.ipV4() }),
    fc.record({ ...common, type: fc.constant("TXT"), data: fc.array(bytes({ maxLength: 100 }), { maxLength: 3 }) }),
    fc.constantFrom(...ours),
  ),
  { maxLength: 4 },
);
const messages = fc.record({
  id: fc.nat(65535),
  response: fc.boolean(),
  questions: fc.array(fc.record({ name, type: fc.constantFrom("PTR", "AAAA", "ANY", "UNKNOWN_65") }), { maxLength: 3 }),
  answers: records,
  authorities: records,
  additionals: records,
});
const realPackets = fc.constantFrom(
  ...[response(ours), browseQuery({ answers: ours }), message({ authorities: claimsIn(ours) })].map(encodeMessage),
);
/** 0xc0 makes a pointer, and a small number after it points backwards. */
const edits = fc.array(fc.tuple(fc.nat(1000), fc.oneof(fc.nat(255), fc.constantFrom(0, 12, 0xc0))), { maxLength: 6 });
const damaged = fc.tuple(realPackets, edits, fc.option(fc.nat(1000))).map(([packet, changes, length]) => {
  const copy = Buffer.from(packet);
  for (const [offset, value] of changes) copy[offset % copy.length] = value;
  return copy.subarray(0, length ?? undefined);
});

test("a message survives encoding and decoding", () => {
  holds(fc.property(messages, (sent) => void expect(decodeMessage(encodeMessage(sent))).toEqual(sent)));
});

test("whatever passes the guard is safe for the responder and the browser", () => {
  const property = fc.property(fc.oneof(damaged, damaged, bytes({ maxLength: 200, size: "max" })), (packet) => {
    const received = decodeMessage(packet);
    if (!received) return;
    const responder = new Responder(ours);
    const list = new DeviceList();
    list.add(received);
    list.devices(() => true);
    contradicts(received, claimsIn(ours));
    losesTieBreak(received, claimsIn(ours), claimsIn(ours));
    const replies = [
      responder.answer(received, 0),
      responder.answerLegacy(received, 0),
      message({ questions: list.questions() }),
    ];
    for (const reply of replies.filter(Boolean)) expect(decodeMessage(encodeMessage(reply))).toEqual(reply);
  });
  holds(property, 3000);
});
