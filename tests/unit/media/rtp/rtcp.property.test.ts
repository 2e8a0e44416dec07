import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeFeedback, encodeSenderReport } from "../../../../src/media/rtp/rtcp";
import { holds } from "../../../support/property";

/** A header that is mostly true, so that the reader gets past it. */
const plausible = fc
  .tuple(
    fc.nat(31),
    fc.integer({ min: 199, max: 207 }),
    fc.nat(20),
    fc.constantFrom(0, 0, 0, -1, 1),
    fc.uint8Array({ minLength: 80, maxLength: 80 }),
  )
  .map(([count, type, words, lie, body]) =>
    Buffer.from([0x80 | count, type, 0, words + lie, ...body.slice(0, 4 * words)]),
  );

test("any datagram is read within its bounds, and gives figures within theirs", () => {
  holds(
    fc.property(fc.array(fc.oneof(plausible, plausible, fc.uint8Array())), fc.nat(8), (pieces, cut) => {
      const whole = Buffer.concat(pieces);
      const datagram = whole.subarray(0, Math.max(0, whole.length - cut));
      const reports = decodeFeedback(datagram)?.reports ?? [];
      expect(reports.length * 24).toBeLessThanOrEqual(datagram.length);
      for (const { fractionLost, packetsLost } of reports) {
        expect(fractionLost).toBeWithin(0, 1);
        expect(packetsLost).toBeWithin(-(2 ** 23), 2 ** 23);
      }
    }),
  );
});

test("a sender report's lengths add up, and its name is terminated", () => {
  holds(
    fc.property(fc.string({ maxLength: 255, size: "max" }), fc.maxSafeNat(), (cname, packets) => {
      const clock = { ssrc: 1, timestamp: 0, wallTime: 0 };
      const report = encodeSenderReport({
        clock,
        clockRate: 90_000,
        wallTime: 1,
        packets,
        payloadBytes: packets,
        cname,
      });
      expect(28 + 4 + 4 * report.readUInt16BE(30)).toBe(report.length);
      expect(report.toString("ascii", 38, 39 + report[37])).toBe(`${cname}\0`);
    }),
  );
});
