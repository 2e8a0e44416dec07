import { expect, test } from "bun:test";
import { LoadMeter } from "../../../../src/platform/base/load";

/** Two seconds of a round each 40 ms. Returns the last thing that the meter said. */
function lastSampleOf(roundAt) {
  const time = { now: 0, cpuMs: 0 };
  const meter = new LoadMeter({ now: () => time.now, cpuMs: () => time.cpuMs });
  const samples = [];
  meter.sampled.on((sample) => samples.push(sample));
  for (let round = 0; round < 50; round++) {
    const { cpuMs, waitMs = 0, bytes, isLate = false } = roundAt(round);
    time.now = Math.max(time.now, 40 * round);
    meter.begin();
    time.now += cpuMs + waitMs;
    time.cpuMs += cpuMs;
    meter.end(bytes, isLate);
  }
  return samples.at(-1);
}

test("a byte costs the CPU time that it takes, however long the thread waits for a CPU", () => {
  for (const waitMs of [0, 25]) {
    const { cpuMsPerByte, isBehind } = lastSampleOf(() => ({ cpuMs: 12, waitMs, bytes: 1e6 }));
    expect([Math.round(1e6 * cpuMsPerByte), isBehind]).toEqual([12, false]);
  }
});

test("rounds that serve only replays do not count in that cost", () => {
  const sample = lastSampleOf((round) => (round % 2 ? { cpuMs: 30 } : { cpuMs: 20, bytes: 1e6 }));
  expect(Math.round(1e6 * sample.cpuMsPerByte)).toBe(20);
});

test("a thread with little to do says nothing, also after one pause for a collection", () => {
  expect(lastSampleOf((round) => ({ cpuMs: round === 40 ? 100 : 0.5, bytes: 1e4 }))).toBeUndefined();
});

test("a thread that gets too little of the CPU is behind, though its bytes are cheap", () => {
  const sample = lastSampleOf(() => ({ cpuMs: 4, waitMs: 60, bytes: 1e6, isLate: true }));
  expect(sample).toEqual({ cpuMsPerByte: undefined, isBehind: true, isSkipping: false });
});
