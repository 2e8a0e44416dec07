import { expect, test } from "bun:test";
import { message } from "../../../../src/features/discovery/dns";
import { decodeMessage } from "../../../../src/features/discovery/dns-decode";
import { encodeMessage, tieBreakBytes } from "../../../../src/features/discovery/dns-encode";
import { browseQuery, deviceRecords, HTTP, LOOPING_NAME, response } from "./samples";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const ofType = (wanted) => deviceRecords().filter(({ type }) => type === wanted);

test.each(["Rig v1.2 é", ".", ".a..b.", "back\\.slash", "_rtsp._tcp.local"])("%p is one label on the wire", (label) => {
  const query = message({ questions: [{ name: [label, ...HTTP], type: "SRV" }] });
  const packet = encodeMessage(query);
  const length = String.fromCharCode(Buffer.byteLength(label));
  expect(packet.subarray(12).toString()).toBe(`${length}${label}\x05_http\x04_tcp\x05local\0\0\x21\0\x01`);
  expect(decodeMessage(packet)).toEqual(query);
});

test("a question that asks for a unicast reply is read, and one of another class is left out", () => {
  const ofClass = (dnsClass) => Buffer.concat([encodeMessage(browseQuery()).subarray(0, -2), hex(dnsClass)]);
  expect(decodeMessage(ofClass("8001"))).toEqual(browseQuery());
  expect(decodeMessage(ofClass("0003")).questions).toEqual([]);
});

test("a compressed name is read, past a record of a type that is not used", () => {
  const aaaa = `016100 001c 8001 00000078 0010 ${"00".repeat(16)}`;
  const packet = hex(`0000 8400 0000 0002 0000 0000 ${aaaa} c00c 0001 8001 00000078 0004 0a000001`);
  expect(decodeMessage(packet).answers).toEqual([{ name: ["a"], type: "A", unique: true, ttl: 120, data: "10.0.0.1" }]);
});

test.each([
  ["a name that points at itself", LOOPING_NAME],
  ["a name that points at its own start", hex("0000 0000 0001 0000 0000 0000 0161 c00c 000c 0001")],
  ["counts that it cannot hold", hex("0000 8400 ffff ffff ffff ffff")],
  ["513 questions", encodeMessage(message({ questions: Array(513).fill({ name: ["a"], type: "A" }) }))],
  ["over 9000 bytes", Buffer.concat([encodeMessage(browseQuery()), Buffer.alloc(9000)])],
  ["an address cut short", encodeMessage(response(ofType("A"))).subarray(0, -1)],
  ["a text cut short", encodeMessage(response(ofType("TXT"))).subarray(0, -1)],
  ["an error code", hex("0000 8403 0000 0000 0000 0000")],
])("a packet with %s is dropped", (_what, packet) => {
  expect(decodeMessage(packet)).toBeUndefined();
});

test("a tie is broken by the type's number and the raw data, with no length before it", () => {
  expect(tieBreakBytes(ofType("A")[0])).toEqual(hex("0001 0a000001"));
});

test("an announcement with the longest name fits an Ethernet frame, although no name is compressed", () => {
  expect(encodeMessage(response(deviceRecords({ name: "x".repeat(63) }))).length).toBeLessThan(1472);
});
