import { expect, test } from "bun:test";
import fc from "fast-check";
import { UnitCleaner } from "../../../../src/media/rtp/unit-cleaner";
import { payloadsOf, START_CODE } from "../../../support/mock-camera";
import { holds } from "../../../support/property";
import { gapsIn, parsePacket } from "../../../support/receiver";
import { packet } from "./samples";

const unitOf = (header, size) => Buffer.concat([Buffer.from(header), Buffer.alloc(size, 0x55)]);
const picture = fc.record({
  leading: fc.array(fc.tuple(fc.constantFrom(6, 0x67, 0x68), fc.integer({ min: 1, max: 2000 })), { maxLength: 3 }),
  size: fc.integer({ min: 1, max: 5000 }),
  isJoined: fc.boolean(),
  marksEachUnit: fc.boolean(),
  leadsLate: fc.boolean(),
});

/** Each picture's units, by its timestamp and its marker. */
function picturesIn(packets) {
  const pictures = [];
  let units = [];
  for (const { data, marker, timestamp } of packets) {
    const [first, second] = data.subarray(12);
    if ((first & 31) !== 28) units.push({ timestamp, bytes: data.subarray(12) });
    else {
      if (second & 0x80) units.push({ timestamp, bytes: Buffer.of((first & 0xe0) | (second & 31)) });
      units.at(-1).bytes = Buffer.concat([units.at(-1).bytes, data.subarray(14)]);
    }
    if (!marker) continue;
    pictures.push(units);
    units = [];
  }
  return pictures;
}

test("sloppy pictures come out as the units that they hold, with one timestamp, one marker and no gap", () => {
  holds(
    fc.property(fc.array(picture), (pictures) => {
      const cleaner = UnitCleaner.for("H264");
      let sequence = 65_530;
      const out = [];
      const wanted = pictures.map(({ leading, size, isJoined, marksEachUnit, leadsLate }, index) => {
        const timestamp = 3000 * (index + 1);
        const units = [...leading.map(([type, length]) => unitOf([type], length)), unitOf([0x65, 0x88], size)];
        const sent = isJoined ? [Buffer.concat(units.flatMap((unit) => [START_CODE, unit]).slice(1))] : units;
        for (const unit of sent) {
          const isLast = unit === sent.at(-1);
          for (const [at, payload] of payloadsOf(unit).entries()) {
            const marker = (isLast || marksEachUnit) && at === payloadsOf(unit).length - 1;
            const bytes = packet({
              payload,
              size: 12 + payload.length,
              marker,
              sequence: sequence++ & 0xffff,
              timestamp: timestamp - (leadsLate && !isLast ? 3000 : 0),
            });
            out.push(
              ...(cleaner.clean(bytes, 0, bytes.length) ?? [bytes]).map((each) => parsePacket(Buffer.from(each))),
            );
          }
        }
        return units.map((bytes) => ({ timestamp, bytes }));
      });
      expect([picturesIn(out), gapsIn(out)]).toEqual([wanted, []]);
    }),
    200,
  );
});
