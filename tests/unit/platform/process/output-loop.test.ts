import { expect, test } from "bun:test";
import { join } from "node:path";
import { close, readSome, socketPair, writeSome } from "../../../../src/platform/libc/descriptors";
import { Deframer, jsonFrame } from "../../../../src/platform/process/framing";
import { decodeFromChild } from "../../../../src/platform/process/output-messages";
import { afterTest } from "../../../support/cleanup";
import { ROOT, start, until } from "../../../support/processes";

/** Plays a daemon that reads at most `bytesAtOnce` at a time. Each task's place is its output's id. */
function childWith(tasks, bytesAtOnce = 32 << 10) {
  const [ours, theirs] = socketPair();
  start([process.execPath, join(ROOT, "tests/fixtures/output-child.ts")], {
    stdio: ["ignore", "pipe", "pipe", theirs],
  });
  close(theirs);
  afterTest(() => close(ours));
  const [deframer, chunk, messages] = [new Deframer(), new Uint8Array(bytesAtOnce), []];
  const send = (message) => writeSome(ours, jsonFrame(message));
  for (const [id, task] of tasks.entries()) send({ type: "open", id, task });
  const readUntil = async (type, count) => {
    const wanted = () => messages.filter((message) => message.type === type);
    const read = () => deframer.push(chunk.subarray(0, Math.max(0, readSome(ours, chunk)))).map(decodeFromChild);
    await until(() => messages.push(...read()) && wanted().length >= count, `${count} of ${type}`, 30_000);
    return wanted();
  };
  return { send, readUntil };
}

test("while the daemon reads slowly, every output gets its turn", async () => {
  const data = await childWith(["flood", "flood", "flood"]).readUntil("data", 9);
  expect(new Set(data.slice(3).map(({ id }) => id))).toEqual(new Set([0, 1, 2]));
}, 40_000);

test("an output that throws ends alone, and a missing plugin asks for a new process", async () => {
  const child = childWith(["lack a plugin", "slip", "echo"]);
  expect(await child.readUntil("ended", 2)).toMatchObject([
    { id: 0, failure: "no element" },
    { id: 1, failure: "a bug: a slip" },
  ]);
  expect(await child.readUntil("retired", 1)).toHaveLength(1);
  child.send({ type: "command", id: 2, command: "still there" });
  expect(await child.readUntil("report", 1)).toEqual([{ type: "report", id: 2, report: "still there" }]);
}, 40_000);

test("an output that fills the channel still reports its end", async () => {
  const [ended] = await childWith(["overflow"], 1 << 20).readUntil("ended", 1);
  expect(ended).toMatchObject({ id: 0, failure: "the daemon does not read its output" });
}, 40_000);
