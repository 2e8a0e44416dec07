import { expect, test } from "bun:test";
import fc from "fast-check";
import { Meter } from "../../../../src/media/rtp/meter";
import { MAX_DATAGRAM_BYTES, MAX_PACKETS_IN_PART, Packer } from "../../../../src/media/rtp/packer";
import { BURST_BYTES } from "../../../../src/media/rtp/ring";
import { holds } from "../../../support/property";
import { feed, H264, packetsOf } from "./samples";

const datagrams = fc.record({
  start: fc.uint8Array({ minLength: 1, maxLength: 40, size: "max" }),
  size: fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: MAX_DATAGRAM_BYTES })),
  repeats: fc.constantFrom(1, 1, 1, 4, 150),
  flush: fc.boolean(),
});
const encoding = fc.constantFrom("H264", "H265", "VP8", "VP9", "JPEG");

test("any bytes come out as they went in, in bounded parts that stay intact until evicted", () => {
  holds(
    fc.property(encoding, fc.array(datagrams, { maxLength: 20 }), fc.nat(20), (encoding, list, kept) => {
      const waiting = [];
      const held = [];
      const meter = new Meter(encoding, 90_000);
      const evict = () => {
        const part = held.shift();
        expect(part.data.length <= BURST_BYTES && part.sizes.length <= MAX_PACKETS_IN_PART).toBe(true);
        expect(packetsOf(part).every((bytes) => waiting.shift().equals(bytes))).toBe(true);
        packer.reclaim(part);
      };
      const packer = new Packer({ ...H264, encoding }, Packer.marksToStart(false), (part) => {
        if (held.push(part) > kept) evict();
      });
      for (const [index, { start, size, repeats, flush }] of list.entries()) {
        const bytes = Buffer.alloc(size, start);
        meter.add(bytes);
        for (let count = 0; count < (size > 40 ? Math.min(4, repeats) : repeats); count++) {
          waiting.push(bytes);
          feed(packer, bytes, index);
        }
        if (flush) packer.flush(index);
      }
      packer.flush(Infinity);
      while (held.length > 0) evict();
      expect(waiting).toHaveLength(0);
    }),
    200,
  );
});
