import { expect, test } from "bun:test";
import fc from "fast-check";
import { Restamper } from "../../../../src/media/rtp/restamper";
import { holds } from "../../../support/property";
import { packet } from "./samples";

const timestamps = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const packetCounts = fc.integer({ min: 1, max: 4 });

/** The timestamps that each frame's packets leave with. */
function restamp(frames) {
  const restamper = new Restamper(90_000, true);
  return frames.map(({ timestamp, packets, time }) =>
    Array.from({ length: packets }, (_, index) => {
      const bytes = packet({ timestamp, marker: index === packets - 1 });
      restamper.apply(bytes, 0, () => time);
      return bytes.readUInt32BE(4);
    }),
  );
}

test("sound timestamps are left alone, even where they repeat or step back", () => {
  const frame = fc.record({ timestamp: fc.oneof(timestamps, fc.constant(7)), packets: packetCounts });
  holds(
    fc.property(fc.array(frame), (frames) => {
      expect(restamp(frames)).toEqual(frames.map(({ timestamp, packets }) => Array(packets).fill(timestamp)));
    }),
  );
});

test("a timestamp that stands still follows the fallback time, and is each frame's own", () => {
  const frame = fc.record({ gap: fc.nat(200), packets: packetCounts });
  holds(
    fc.property(
      fc.oneof(timestamps, fc.constant(2 ** 32 - 9)),
      fc.array(frame, { minLength: 2 }),
      (timestamp, gaps) => {
        let time = 5000;
        const frames = gaps.map(({ gap, packets }) => {
          time += gap;
          return { timestamp, packets, time };
        });
        const stamps = restamp(frames);
        for (const [index, [first, ...rest]] of stamps.entries()) {
          expect(rest.filter((other) => other !== first)).toEqual([]);
          if (index > 0) expect((first - stamps[index - 1][0]) | 0).toBeGreaterThan(0);
          expect(((first - timestamp) | 0) - 90 * (frames[index].time - frames[0].time)).toBeWithin(0, index + 1);
        }
      },
    ),
  );
});
