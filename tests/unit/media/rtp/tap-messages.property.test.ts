import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeTap, encodeTap } from "../../../../src/media/rtp/tap-messages";
import { Deframer } from "../../../../src/platform/process/framing";
import { holds } from "../../../support/property";

const part = fc
  .tuple(fc.array(fc.uint8Array({ minLength: 1 }), { minLength: 1 }), fc.boolean(), fc.boolean(), fc.nat(100_000))
  .map(([packets, startsFrame, key, arrival]) => ({
    data: Buffer.concat(packets),
    sizes: packets.map(({ length }) => length),
    startsFrame,
    key,
    arrival,
    captureTime: 1.8e12 + arrival / 7,
  }));
const message = fc.record({ track: fc.nat(7), generation: fc.nat(), part });
const bodyOf = (sent) => new Deframer().push(encodeTap(sent, 100_000))[0];

test("a part arrives as it left, and as old, on the other process's clock", () => {
  holds(
    fc.property(message, fc.nat(), (sent, offset) => {
      const arrival = sent.part.arrival + offset;
      expect(decodeTap(bodyOf(sent), 100_000 + offset)).toEqual({ ...sent, part: { ...sent.part, arrival } });
    }),
  );
});

test("a damaged message is refused, or still adds up", () => {
  holds(
    fc.property(message, fc.array(fc.tuple(fc.nat(28), fc.nat(255))), fc.option(fc.nat(38)), (sent, damage, cut) => {
      const body = bodyOf(sent).subarray(0, cut ?? undefined);
      for (const [at, byte] of damage) body[at] = byte;
      let read;
      try {
        read = decodeTap(body, 0).part;
      } catch (error) {
        expect(error).toBeInstanceOf(RangeError);
        return;
      }
      expect([read.sizes.reduce((sum, size) => sum + size), Number.isFinite(read.arrival)]).toEqual([
        read.data.length,
        true,
      ]);
    }),
  );
});
