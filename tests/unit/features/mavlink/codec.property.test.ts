import { expect, test } from "bun:test";
import fc from "fast-check";
import { MavLinkProtocolV1, MavLinkProtocolV2 } from "node-mavlink";
import { decode, encode } from "../../../../src/features/mavlink/codec";
import { MESSAGES } from "../../../../src/features/mavlink/messages";
import { classOf, message } from "../../../support/mavlink";
import { holds } from "../../../support/property";
import { frames, headers, messages } from "./arbitraries";

const theirs = new MavLinkProtocolV2(255, 190);
const command = message("COMMAND_LONG", { command: 2500, targetSystem: 1, targetComponent: 100 });

/** Our fields as node-mavlink takes them. */
function translated({ name, fields }) {
  const entries = Object.entries(fields).map(([field, value]) => {
    const { name: theirName, type } = classOf(name).FIELDS.find(
      (each) => each.source.replaceAll("_", "").toLowerCase() === field.toLowerCase(),
    );
    if (type === "uint64_t") return [theirName, BigInt(value)];
    if (type === "float[]") return [theirName, [...new Float32Array(Uint8Array.from(value).buffer)]];
    if (type === "uint16_t[]") return [theirName, [...new Uint16Array(Uint8Array.from(value).buffer)]];
    if (type === "uint8_t[]") return [theirName, [...Buffer.concat([Buffer.from(value)], 32)]];
    return [theirName, Buffer.isBuffer(value) ? value.toString("latin1") : value];
  });
  return message(name, Object.fromEntries(entries));
}

test.each(Object.keys(MESSAGES))("%s has the bytes that node-mavlink gives it, and is read back", (name) => {
  holds(
    fc.property(headers, messages(name), (header, sent) => {
      const frame = new MavLinkProtocolV2(header.system, header.component).serialize(translated(sent), header.sequence);
      // Of a payload that is all zeros, node-mavlink leaves out even the first byte, which the protocol keeps.
      if (frame[1] === 0) expect(encode(header, sent)[1]).toBe(1);
      else expect(encode(header, sent)).toEqual(frame);
      expect(decode(frame)).toEqual([{ ...header, ...sent }]);
    }),
    50,
  );
});

test("any bytes are read with no exception, and give no more frames than fit in them", () => {
  const pieces = fc.oneof(fc.uint8Array({ maxLength: 300 }), frames, fc.constantFrom([0xfd], [0xfe], [0xfd, 255, 1]));
  holds(
    fc.property(fc.array(pieces, { maxLength: 30 }), fc.nat(), (parts, cut) => {
      const whole = Buffer.concat(parts.map((part) => Buffer.from(part)));
      const datagram = whole.subarray(0, cut % (whole.length + 1));
      expect(decode(datagram).length).toBeLessThanOrEqual(datagram.length / 8);
    }),
  );
});

test("all frames of a datagram are read, between noise and messages of other kinds", () => {
  const noise = fc.uint8Array({ max: 0xfc, maxLength: 20 });
  const other = theirs.serialize(message("VFR_HUD", { airspeed: 1 }), 0);
  holds(
    fc.property(fc.array(fc.tuple(noise, frames), { maxLength: 20 }), (pairs) => {
      const datagram = Buffer.concat(pairs.flatMap(([before, frame]) => [before, other, frame]));
      expect(decode(datagram)).toEqual(pairs.map(([, frame]) => decode(frame)[0]));
    }),
    100,
  );
});

test("a frame with a flipped bit in its payload or checksum, or with its end missing, is not taken", () => {
  holds(
    fc.property(frames, fc.nat(), fc.nat(7), (frame, place, bit) => {
      const damaged = Buffer.from(frame);
      damaged[10 + (place % (frame.length - 10))] ^= 1 << bit;
      const [{ name, system, sequence }] = decode(frame);
      for (const bytes of [damaged, frame.subarray(0, place % frame.length)])
        expect(decode(bytes)).not.toContainEqual(expect.objectContaining({ name, system, sequence }));
    }),
  );
});

test("version 1 and signed frames are read, and one with a flag of the future is not", () => {
  const signer = new MavLinkProtocolV2(255, 190, MavLinkProtocolV2.IFLAG_SIGNED);
  const signed = signer.sign(signer.serialize(command, 2), 1, Buffer.alloc(32, 0xfd));
  const future = new MavLinkProtocolV2(255, 190, 2).serialize(command, 3);
  const datagram = Buffer.concat([signed, new MavLinkProtocolV1(255, 190).serialize(command, 1), future]);
  expect(decode(datagram).map(({ sequence, fields }) => [sequence, fields.command])).toEqual([
    [2, 2500],
    [1, 2500],
  ]);
});

test("a command that another message carries as its data is not obeyed", () => {
  const data = [...Buffer.concat([theirs.serialize(command, 0)], 90)];
  expect(decode(theirs.serialize(message("LOG_DATA", { count: 90, data }), 1))).toEqual([]);
});

test("a datagram is given up after 16 false starts", () => {
  const after = (starts) =>
    decode(Buffer.concat([...Array(starts).fill(Buffer.of(0xfd, 0, 0x80)), theirs.serialize(command, 0)]));
  expect([after(15).length, after(16).length]).toEqual([1, 0]);
});
