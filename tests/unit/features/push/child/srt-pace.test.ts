import { expect, test } from "bun:test";
import { SrtPace } from "../../../../../src/features/push/child/srt-pace";

const STEP_MS = 100;
const PACKET_BYTES = 1360;

/** A sender of 2500 kbit/s before a queue. Returns, for each step, what it sent in kbit/s and what was lost. */
function run(seconds, kilobitsAt, { queueMs = 300, lossAt = () => 0, idleAt = () => 80 } = {}) {
  const pace = new SrtPace();
  const totals = { bytes: 0, resentBytes: 0, packets: 0, lostPackets: 0, receipts: 0 };
  let queuedMs = 0;
  return Array.from({ length: 10 * seconds }, (_, step) => {
    const [sent, capacity] = [Math.min(2500, pace.forNewPackets), kilobitsAt(step / 10)];
    const packets = (sent * STEP_MS) / 8 / PACKET_BYTES;
    const wantedMs = Math.max(0, queuedMs + STEP_MS * (sent / capacity - 1));
    queuedMs = Math.min(queueMs, wantedMs);
    const lost = packets * (((wantedMs - queuedMs) * capacity) / (STEP_MS * sent) + lossAt(step));
    totals.bytes += packets * PACKET_BYTES;
    totals.packets += packets;
    totals.lostPackets += lost;
    totals.receipts++;
    pace.update({ ...totals, at: STEP_MS * step, roundTripMs: idleAt(step) + queuedMs });
    return { sent, lost };
  });
}

const meanOf = (steps) => steps.reduce((sum, { sent }) => sum + sent, 0) / steps.length;

test("a radio's loss and a fade hold nothing back", () => {
  expect(meanOf(run(20, () => 4000, { lossAt: (step) => (step === 50 ? 1 : 0.1) }))).toBe(2500);
});

test.each([300, 3000])(
  "behind a queue of %d ms, it settles under a narrow link, and leaves it when that widens",
  (queueMs) => {
    const steps = run(70, (second) => (second < 5 || second >= 50 ? 4000 : 600), { queueMs });
    const settled = steps.slice(200, 500);
    expect(meanOf(settled)).toBeWithin(450, 610);
    expect(settled.filter(({ lost }) => lost > 0)).toEqual([]);
    expect(steps.at(-1).sent).toBe(2500);
  },
);

test("a longer route, as after a change of cell, holds it back only for a moment", () => {
  expect(meanOf(run(30, () => 4000, { idleAt: (step) => (step < 50 ? 50 : 150) }).slice(100))).toBe(2500);
});
