import { expect, test } from "bun:test";
import fc from "fast-check";
import { Joiner } from "../../../../src/media/frames/joiner";
import { formatOf } from "../../../../src/media/rtp/caps";
import { holds } from "../../../support/property";
import { av1Payloads, leb128 } from "../../../support/relays";

const AV1 = formatOf("application/x-rtp, media=video, encoding-name=AV1");
const FRAME_OBU = 0x30;

/** A part for each packet of one frame. */
function partsOf(payloads, firstSequence = 65_534) {
  return payloads.map((payload, index) => {
    const data = Buffer.concat([Buffer.alloc(12), payload]);
    data.set([0x80, index === payloads.length - 1 ? 0xe0 : 0x60]);
    data.writeUInt16BE((firstSequence + index) & 0xffff, 2);
    return { data, sizes: [data.length], startsFrame: index === 0 };
  });
}

function framesOf(joiner, parts) {
  return parts
    .map((part) => joiner.buffersOf(part))
    .flatMap(({ data, sizes }) => (sizes.length > 0 ? [Buffer.from(data)] : []));
}

test("AV1's packets become a temporal unit, with its delimiter and the size of each OBU", () => {
  const bodies = fc.array(fc.uint8Array({ maxLength: 400, size: "max" }), { minLength: 1, maxLength: 6 });
  holds(
    fc.property(bodies, fc.integer({ min: 10, max: 500 }), (all, room) => {
      const obus = all.map((body) => Buffer.from([FRAME_OBU, ...body]));
      const unit = Buffer.from([0x12, 0, ...all.flatMap((body) => [FRAME_OBU | 2, ...leb128(body.length), ...body])]);
      expect(framesOf(new Joiner(AV1), partsOf(av1Payloads(obus, room)))).toEqual([unit]);
    }),
  );
});

test.each([0, 1, 2])("a frame that lacks packet %d of three is dropped, and the next one is whole", (lost) => {
  const parts = partsOf(av1Payloads([Buffer.alloc(30, FRAME_OBU)], 10));
  const damaged = parts.toSpliced(lost, 1).map((part, index) => ({ ...part, startsFrame: index === 0 }));
  expect(framesOf(new Joiner(AV1), [...damaged, ...parts]).map(({ length }) => length)).toEqual([33]);
});

test("any payloads give at most one frame, of a bounded size", () => {
  holds(
    fc.property(fc.array(fc.uint8Array({ maxLength: 40 }), { maxLength: 8 }), (payloads) => {
      const frames = framesOf(new Joiner(AV1), partsOf(payloads));
      expect(frames.length).toBeLessThanOrEqual(1);
      expect(frames[0]?.length ?? 0).toBeLessThanOrEqual(2 + 2 * Buffer.concat(payloads).length);
    }),
  );
});

test("the packets of another codec are passed on as they are", () => {
  const [part] = partsOf([Buffer.of(0x65, 1)]);
  expect(new Joiner(formatOf("application/x-rtp, media=video, encoding-name=H264")).buffersOf(part)).toBe(part);
});
