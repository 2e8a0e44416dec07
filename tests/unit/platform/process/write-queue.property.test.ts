import { expect, test } from "bun:test";
import fc from "fast-check";
import { WriteQueue } from "../../../../src/platform/process/write-queue";
import { holds } from "../../../support/property";

test("whatever the socket takes, what was accepted leaves whole and in order, and the rest is refused at the bound", () => {
  holds(
    fc.property(fc.array(fc.tuple(fc.uint8Array({ maxLength: 20 }), fc.nat(15))), (steps) => {
      const sent = [];
      const accepted = [];
      let room = 0;
      const send = (bytes) => {
        const taken = bytes.subarray(0, room);
        room -= taken.length;
        sent.push(...taken);
        return taken.length || -1;
      };
      const queue = new WriteQueue(send, 30);
      for (const [chunk, more] of steps) {
        const hasRoom = queue.bytes <= 30;
        expect(queue.write(chunk)).toBe(hasRoom);
        if (hasRoom) accepted.push(...chunk);
        room += more;
        queue.flush();
        expect(queue.bytes).toBe(accepted.length - sent.length);
      }
      room = Infinity;
      queue.flush();
      expect([sent, queue.isEmpty]).toEqual([accepted, true]);
    }),
  );
});
