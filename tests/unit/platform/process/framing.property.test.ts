import { expect, test } from "bun:test";
import fc from "fast-check";
import { Deframer, emptyFrame, jsonFrame, MAX_MESSAGE_BYTES } from "../../../../src/platform/process/framing";
import { holds } from "../../../support/property";

/** Reads through one buffer that is overwritten after each piece, as a socket's reader does. */
function deframe(stream, sizes) {
  const deframer = new Deframer();
  const messages = [];
  const buffer = Buffer.alloc(64);
  for (let at = 0, turn = 0; at < stream.length; turn++) {
    const count = stream.copy(buffer, 0, at, at + sizes[turn % sizes.length]);
    messages.push(...deframer.push(buffer.subarray(0, count)));
    buffer.fill(0xff);
    at += count;
  }
  return messages;
}

const sizes = fc.array(fc.integer({ min: 1, max: 64 }), { minLength: 1 });

test("messages arrive whole, however the stream is cut", () => {
  holds(
    fc.property(fc.array(fc.record({ text: fc.string({ unit: "binary" }) })), sizes, (messages, cuts) => {
      expect(deframe(Buffer.concat(messages.map(jsonFrame)), cuts).map((body) => JSON.parse(body))).toEqual(messages);
    }),
  );
});

test("any bytes give the same messages or the same refusal, however they are cut", () => {
  const outcome = (stream, cuts) => {
    try {
      return deframe(stream, cuts);
    } catch (error) {
      expect(error.message).toContain("too large");
      return error.message;
    }
  };
  const noise = fc
    .array(fc.constantFrom(0, 0, 0, 0, 0, 1, 3, 255), { size: "medium" })
    .map((list) => Buffer.from(list));
  holds(fc.property(noise, sizes, (stream, cuts) => void expect(outcome(stream, cuts)).toEqual(outcome(stream, [64]))));
});

test("an empty message and the largest pass, and a larger one is refused at its header", () => {
  const lengths = (bytes) => new Deframer().push(bytes).map(({ length }) => length);
  expect([0, MAX_MESSAGE_BYTES].flatMap((size) => lengths(emptyFrame(size).frame))).toEqual([0, MAX_MESSAGE_BYTES]);
  expect(() => lengths(emptyFrame(MAX_MESSAGE_BYTES + 1).frame.subarray(0, 4))).toThrow(RangeError);
});
