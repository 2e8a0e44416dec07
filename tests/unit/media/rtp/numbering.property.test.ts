import { expect, test } from "bun:test";
import fc from "fast-check";
import { NUMBERING_SLOTS, Numbering } from "../../../../src/media/rtp/numbering";
import { holds } from "../../../support/property";
import { gapsIn, parsePacket } from "../../../support/receiver";
import { packet } from "./samples";

function renumber(numbering, fields, time) {
  const bytes = packet(fields);
  numbering.apply(bytes, 0, time);
  return parsePacket(bytes);
}

const nearTop = (top, reach) =>
  fc.oneof(
    fc.integer({ min: 0, max: top }),
    fc.nat(reach).map((short) => top - short),
  );
const worker = fc.record({
  ssrc: fc.nat(),
  sequence: nearTop(0xffff, 10),
  timestamp: nearTop(2 ** 32 - 1, 20_000),
  frames: fc.integer({ min: 1, max: 12 }),
  pause: fc.oneof(fc.nat(1000), fc.nat(1e9)),
});

test("over restarts and wraps the SSRC stays, no number is skipped, and timestamps follow the clock", () => {
  holds(
    fc.property(fc.array(worker, { minLength: 1 }), (workers) => {
      const record = new Float64Array(NUMBERING_SLOTS);
      const sent = [];
      let time = 0;
      for (const { ssrc, sequence, timestamp, frames, pause } of workers) {
        const numbering = new Numbering(record, 90_000, false);
        time += pause;
        for (let frame = 0; frame < frames; frame++) {
          time += 40;
          const fields = { ssrc, sequence: sequence + frame, timestamp: timestamp + 3600 * frame };
          sent.push({ ...renumber(numbering, fields, time), time });
        }
      }
      expect(gapsIn(sent)).toEqual([]);
      expect(new Set(sent.map(({ ssrc }) => ssrc))).toEqual(new Set([workers[0].ssrc]));
      const steps = (of) => sent.slice(1).map((each, n) => of(each, sent[n]));
      expect(steps((a, b) => (a.timestamp - b.timestamp) | 0)).toEqual(
        steps((a, b) => 90 * Math.min(3_600_000, a.time - b.time)),
      );
    }),
  );
});

test("a restart after a B-frame goes on from the latest timestamp, not the last, across the wrap", () => {
  const record = new Float64Array(NUMBERING_SLOTS);
  const first = new Numbering(record, 90_000, false);
  for (const timestamp of [-7200, 3600, -3600]) renumber(first, { timestamp }, 0);
  expect(renumber(new Numbering(record, 90_000, false), { timestamp: 5 }, 10).timestamp).toBe(4500);
});

test("an SSRC that the pipeline sets wins over the old one", () => {
  const record = new Float64Array(NUMBERING_SLOTS);
  renumber(new Numbering(record, 90_000, false), { ssrc: 1 }, 0);
  expect(renumber(new Numbering(record, 90_000, true), { ssrc: 2 }, 0).ssrc).toBe(2);
});

test("timestamps go on by capture time, whenever the frames left", () => {
  const record = new Float64Array(NUMBERING_SLOTS);
  const numbering = new Numbering(record, 90_000, false);
  const send = (timestamp, now, captured) => {
    const bytes = packet({ timestamp });
    numbering.apply(bytes, 0, now, () => now - captured);
    return parsePacket(bytes).timestamp;
  };
  // A frame that is shown at 1080 ms leaves first, and then a B-frame.
  send(7200, 1000, 1080);
  send(3600, 1040, 1040);
  numbering.startOver();
  expect(send(0, 1100, 1120)).toBe(7200 + 3600);
});
