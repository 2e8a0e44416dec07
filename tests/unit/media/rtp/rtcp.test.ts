import { expect, test } from "bun:test";
import { decodeFeedback, encodeGoodbye, encodeSenderReport } from "../../../../src/media/rtp/rtcp";

const bytes = (hex) => Buffer.from(hex.replace(/\s/g, ""), "hex");
const EMPTY_REPORT = "80c90001 00000009";

test("a sender report ties the wall clock to a timestamp, across the wrap, and carries the CNAME", () => {
  const clock = { ssrc: 0xdeadbeef, timestamp: 0xffffffff, wallTime: 500 };
  const report = { clock, clockRate: 90_000, wallTime: 1500, packets: 2 ** 32 + 3, payloadBytes: 4, cname: "ab" };
  expect(encodeSenderReport(report)).toEqual(
    bytes("80c80006 deadbeef 83aa7e81 80000000 00015f8f 00000003 00000004 81ca0003 deadbeef 01026162 00000000"),
  );
});

test.each([
  ["a receiver", "81c90007 00000009"],
  ["a sender", `81c8000c 00000009 ${"00".repeat(20)}`],
])("the report of %s gives loss and jitter", (_, header) => {
  expect(decodeFeedback(bytes(`${header} 00000001 40000102 00010005 00000384 00000007 00008000`)).reports).toEqual([
    {
      ssrc: 1,
      fractionLost: 0.25,
      packetsLost: 258,
      jitter: 900,
      highestSequence: 65_541,
      lastSenderReport: 7,
      sinceSenderReportMs: 500,
    },
  ]);
});

test("duplicates make the count negative", () => {
  expect(decodeFeedback(bytes(`81c90007 00000009 00000001 00ffffff ${"00".repeat(16)}`)).reports[0].packetsLost).toBe(
    -1,
  );
});

test.each([
  ["PLI", "81ce0002 00000009 00000001", true],
  ["FIR", "84ce0004 00000009 00000000 00000001 01000000", true],
  ["NACK", "81cd0003 00000009 00000001 00010000", false],
  ["REMB", "8fce0002 00000009 00000000", false],
  ["a PLI that is cut short", "81ce0002 00000009", false],
])("whether %s asks for a key frame", (_, hex, wanted) => {
  expect(decodeFeedback(bytes(EMPTY_REPORT + hex)).wantsKeyFrame).toBe(wanted);
});

test("a goodbye follows an empty report and the CNAME", () => {
  expect(encodeGoodbye(9, "ab")).toEqual(
    bytes(`${EMPTY_REPORT} 81ca0003 00000009 01026162 00000000 81cb0001 00000009`),
  );
  expect(decodeFeedback(encodeGoodbye(9, "ab")).leaving).toBe(true);
});

test.each(["", "80c9", "80600001 00000000", "40c90001 00000009", "80c90002 00000009"])("%j is not RTCP", (hex) => {
  expect(decodeFeedback(bytes(hex))).toBeUndefined();
});
