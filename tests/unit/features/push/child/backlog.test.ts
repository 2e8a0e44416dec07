import { expect, test } from "bun:test";
import { Backlog } from "../../../../../src/features/push/child/backlog";

const STEP_MS = 100;

/** 2500 kbit/s go into a link that carries `kilobitsAt(now)`. Returns the backlog after each step. */
function run(durationMs, kilobitsAt, { offersUntil = Infinity, roundTripMs = 80 } = {}) {
  const backlog = new Backlog();
  const steps = [];
  let [offered, carried] = [0, 0];
  for (let now = 0; now < durationMs; now += STEP_MS) {
    carried = Math.min(offered, carried + (kilobitsAt(now) * STEP_MS) / 8);
    if (now < offersUntil) offered += (2500 * STEP_MS) / 8;
    backlog.note({ carried, waiting: offered - carried, receipts: carried, roundTripMs, loss: 0 }, 0, now);
    const { delayMs, silentSince, isDrained } = backlog;
    steps.push({ now, delayMs, silentSince, isDrained, hasRoom: backlog.hasRoomFor(false), ...backlog.link.take(now) });
  }
  return steps;
}

test("a link that is wide enough has room, and is clear", () => {
  const steps = run(5000, () => 4000);
  expect(steps.filter(({ hasRoom, state, delayMs }) => !hasRoom || state !== "clear" || delayMs > 100)).toEqual([]);
});

test("a link that falls has no room within a second, and tells what it carries", () => {
  const steps = run(4000, (now) => (now < 2000 ? 4000 : 600));
  expect(steps.find(({ hasRoom }) => !hasRoom).now).toBeWithin(2400, 3000);
  expect(steps.at(-1)).toMatchObject({ state: "congested", deliveredRate: 600, silentSince: undefined });
});

test("a stall of 400 ms costs no frame", () => {
  expect(run(5000, (now) => (now >= 2000 && now < 2400 ? 0 : 8000)).every(({ hasRoom }) => hasRoom)).toBe(true);
});

test("a server owes an answer only while something waits for one", () => {
  expect(run(5000, (now) => (now < 2000 ? 4000 : 0)).at(-1).silentSince).toBe(2000);
  expect(run(5000, () => 4000, { offersUntil: 2000 }).at(-1).silentSince).toBeUndefined();
});

test("a round trip that was measured in a queue does not outlast that queue", () => {
  const backlog = new Backlog();
  for (const [step, roundTripMs] of [80, 3000, 3000, 3000].entries())
    backlog.note({ carried: 1000, waiting: 0, receipts: 1, roundTripMs, loss: 0 }, 0, STEP_MS * step);
  expect([backlog.delayMs, backlog.isDrained]).toEqual([100, true]);
});

test("a pause in the stream is no silence, though what is in flight can only be estimated", () => {
  const backlog = new Backlog();
  const readings = [
    [0, 1000, 1],
    [1700, 300, 2],
    [2000, 0, 2],
    [2000, 0, 2],
  ];
  for (const [step, [carried, waiting, receipts]] of readings.entries())
    backlog.note({ carried, waiting, receipts, roundTripMs: 30, loss: 0 }, 0, STEP_MS * step);
  expect(backlog.silentSince).toBeUndefined();
});
