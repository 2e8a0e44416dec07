import { expect, test } from "bun:test";
import fc from "fast-check";
import { HeaderMapping } from "../../../../src/media/rtp/mapping";
import { Ring } from "../../../../src/media/rtp/ring";
import { holds } from "../../../support/property";
import { packet } from "./samples";

const part = (size, startsFrame, key) => ({ data: new Uint8Array(size), sizes: [size], startsFrame, key, arrival: 0 });

test("a ring keeps its bound, evicts in order, and never points at a key frame that has gone", () => {
  const steps = fc.array(fc.tuple(fc.nat(3000), fc.boolean(), fc.boolean(), fc.nat(40)), { size: "medium" });
  holds(
    fc.property(steps, (list) => {
      const pushed = [];
      const evicted = [];
      const ring = new Ring((gone) => evicted.push(pushed.indexOf(gone)), 10_000);
      for (const [size, starts, key, needed] of list) {
        pushed.push(part(size, starts || pushed.length === 0, key));
        ring.push(pushed.at(-1));
        const tail = ring.tail;
        const lastKey = ring.lastKey;
        ring.trim(needed);
        expect(ring.tail).toBeLessThanOrEqual(Math.max(tail, needed));
        expect(ring.lastKey).toBe(lastKey);
        expect(pushed.slice(ring.tail).reduce((sum, { data }) => sum + data.length, 0)).toBeLessThanOrEqual(10_000);
        if (lastKey !== undefined) expect(ring.at(lastKey).startsFrame).toBe(true);
      }
      expect(evicted).toEqual([...pushed.keys()].slice(0, ring.tail));
    }),
    200,
  );
});

test("a group of pictures beyond the bound leaves no key frame until the next", () => {
  const ring = new Ring(undefined, 10_000);
  for (let frame = 0; frame < 20; frame++) ring.push(part(1000, true, frame === 0));
  expect(ring.lastKey).toBeUndefined();
  ring.push(part(1000, true, true));
  expect(ring.lastKey).toBe(20);
});

test("empty parts are bounded too", () => {
  const ring = new Ring(undefined, 10_000);
  for (let count = 0; count < 1000; count++) ring.push(part(0, false, false));
  expect(ring.head - ring.tail).toBeLessThan(50);
});

test("a replay's timestamp changes a copy, and only its timestamps", () => {
  const stamped = (timestamp) => Buffer.concat([packet({ timestamp }), packet({ timestamp, size: 20 })]);
  const data = stamped(7);
  const copy = new HeaderMapping(undefined).apply({ data, sizes: [100, 20] }, 0, 2 ** 32 - 1);
  expect(Buffer.from(copy.data)).toEqual(stamped(2 ** 32 - 1));
  expect(data).toEqual(stamped(7));
});
