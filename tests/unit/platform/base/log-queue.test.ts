import { expect, test } from "bun:test";
import { LogQueue } from "../../../../src/platform/base/log-queue";
import { FakeClock } from "../../core/rig";

function reader() {
  const clock = new FakeClock();
  const state = { room: 0, text: "", changes: [], clock };
  const output = (bytes) => {
    const count = Math.min(state.room, bytes.length);
    if (count < 0) return -1;
    state.room -= count;
    state.text += Buffer.from(bytes.subarray(0, count));
    return count;
  };
  const listener = { noteOfLoss: (count) => `lost ${count}\n`, droppingChanged: (is) => state.changes.push(is) };
  return Object.assign(state, { queue: new LogQueue(output, clock, listener) });
}

test("a reader that pauses gets whole lines in order, then the count of the rest, and then leaves no timer", async () => {
  const log = reader();
  log.room = 5;
  const lines = Array.from({ length: 3000 }, (_, index) => `${String(index).padEnd(1023)}\n`);
  for (const line of lines) log.queue.write(line);
  const lost = log.queue.droppedTotal;
  expect([lost, log.changes]).toEqual([3000 - 1025, [true]]);
  log.room = Infinity;
  await log.clock.advance(1000);
  log.queue.write("next\n");
  expect(log.text).toBe(`${lines.slice(0, -lost).join("")}lost ${lost}\nnext\n`);
  expect([log.changes, log.clock.timers.size]).toEqual([[true, false], 0]);
});

test("lines that cannot be written are counted, and the next that can be tells of them", () => {
  const log = reader();
  log.room = -1;
  for (const line of ["a\n", "b\n"]) log.queue.write(line);
  expect([log.queue.queuedBytes, log.clock.timers.size]).toEqual([0, 0]);
  log.room = Infinity;
  log.queue.write("c\n");
  expect([log.text, log.changes]).toEqual(["lost 2\nc\n", [true, false]]);
});
