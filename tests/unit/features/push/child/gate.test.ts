import { expect, test } from "bun:test";
import { Gate } from "../../../../../src/features/push/child/gate";

function rig() {
  const link = { key: true, any: true };
  const queue = {
    queuedBytes: 0,
    isDiscarding: false,
    discard: (isOn) => Object.assign(queue, { isDiscarding: isOn }),
  };
  const gate = new Gate({ hasRoomFor: (isKey) => link[isKey ? "key" : "any"] }, queue);
  let pts = 0;
  /** K is a key frame, and b one that is shown before the frame that it follows. Those that are skipped become dots. */
  const offer = (frames) =>
    [...frames]
      .map((kind) => (gate.admitsLead(kind === "K", kind === "b" ? pts - 1 : ++pts, 100) ? kind : "."))
      .join("");
  return { gate, link, queue, offer };
}

test("a link that is a little behind finishes its group of pictures, and is spared the next one whole", () => {
  const { gate, link, offer } = rig();
  offer("Kp");
  link.key = false;
  gate.check();
  expect(offer("ppKpp")).toBe("pp...");
  expect(gate.admitsAudio).toBe(false);
  link.key = true;
  expect([offer("pKbpb"), gate.lost]).toEqual([".K.pb", { skipped: 5, damaged: 0 }]);
});

test("one that is far behind loses what still waits, and starts again only when that has gone", () => {
  const { gate, link, queue, offer } = rig();
  offer("Kpppp");
  queue.queuedBytes = 300;
  link.any = false;
  gate.check();
  link.any = true;
  expect([queue.isDiscarding, gate.admitsAudio, offer("pK"), gate.lost.skipped]).toEqual([true, true, "..", 5]);
  queue.queuedBytes = 0;
  gate.check();
  expect([queue.isDiscarding, offer("pKp")]).toEqual([false, ".Kp"]);
});

test("a loss spoils the frames up to the next key frame", () => {
  const { gate, offer } = rig();
  offer("Kp");
  gate.noteLoss();
  expect([offer("ppKp"), gate.lost]).toEqual(["ppKp", { skipped: 0, damaged: 2 }]);
});
