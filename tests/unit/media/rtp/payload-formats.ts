/**
 * For each payload format, a packetizer and a depacketizer that checks the rules as it reads. They are written apart from
 * the daemon's own code, to check it. `pack` makes the payloads of one frame, and `unpack` gives its content back.
 */
import { expect } from "bun:test";
import fc from "fast-check";
import { av1Payloads, readLeb128 } from "../../../support/relays";

/** Bytes that differ from place to place, without fast-check's cost for each. */
const filled = (size, seed) => Buffer.alloc(size).map((_, at) => (at * 31 + (at >> 8) + seed) & 255);
const bytes = (most) =>
  fc
    .tuple(fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: most })), fc.nat(255))
    .map(([size, seed]) => filled(size, seed));
const behind = (header, body) => Buffer.concat([Buffer.from(header), body]);

function cut(body, room) {
  return Array.from({ length: Math.ceil(body.length / room) }, (_, index) =>
    body.subarray(index * room, (index + 1) * room),
  );
}

const H264 = {
  content: fc.array(
    fc
      .tuple(fc.constantFrom(0x65, 0x41, 0x06, 0x67, 0x68), bytes(20_000))
      .map(([header, body]) => behind([header], body)),
    { minLength: 1, maxLength: 6 },
  ),
  pack(units, room) {
    const payloads = [];
    for (const unit of units) {
      const sized = behind([unit.length >> 8, unit.length], unit);
      const last = payloads.at(-1);
      if (last?.[0] === 0x78 && last.length + sized.length <= room) payloads.push(behind(payloads.pop(), sized));
      else if (unit.length <= room) payloads.push(unit.length % 2 ? unit : behind([0x78], sized));
      else {
        const edges = (index, count) => (index === 0 ? 0x80 : 0) | (index === count - 1 ? 0x40 : 0);
        const fragment = (body, index, all) =>
          behind([(unit[0] & 0xe0) | 28, edges(index, all.length) | (unit[0] & 31)], body);
        payloads.push(...cut(unit.subarray(1), room - 2).map(fragment));
      }
    }
    return payloads;
  },
  unpack(payloads) {
    const units = [];
    let open = false;
    for (const payload of payloads) {
      const type = payload[0] & 31;
      expect(open).toBe(type === 28 && !(payload[1] & 0x80));
      if (type === 28) {
        expect(payload[1] & 0xc0).not.toBe(0xc0);
        units.push(behind(open ? units.pop() : [(payload[0] & 0xe0) | (payload[1] & 31)], payload.subarray(2)));
        open = !(payload[1] & 0x40);
      } else if (type !== 24) units.push(payload);
      for (let at = 1; type === 24 && at < payload.length; at += 2 + payload.readUInt16BE(at)) {
        units.push(payload.subarray(at + 2, at + 2 + payload.readUInt16BE(at)));
      }
    }
    expect(open).toBe(false);
    return units;
  },
};

/** A frame in slices, each behind the descriptor that its place calls for. */
function described(descriptors, descriptorOf) {
  return {
    content: fc.record({ descriptor: fc.constantFrom(...descriptors), frame: bytes(100_000) }),
    pack: ({ descriptor, frame }, room) =>
      cut(frame, room).map((body, index, all) => behind(descriptorOf(descriptor, index, all.length), body)),
    unpack(payloads, { descriptor }) {
      const bodies = payloads.map((payload, index) => {
        const expected = descriptorOf(descriptor, index, payloads.length);
        expect([...payload.subarray(0, expected.length)]).toEqual(expected);
        return payload.subarray(expected.length);
      });
      return { descriptor, frame: Buffer.concat(bodies) };
    },
  };
}

const VP8 = described(
  [
    [0x00],
    [0x20],
    [0x80, 0x80, 0x05],
    [0x80, 0x80, 0x81, 0x05],
    [0x80, 0xf0, 0x81, 0x05, 0x07, 0x40],
    [0x80, 0x10, 0x01],
  ],
  ([first, ...rest], index) => [first | (index === 0 ? 0x10 : 0), ...rest],
);

const VP9 = described(
  [
    { fields: [0x00] },
    { fields: [0xc0, 0x05] },
    { fields: [0xa0, 0x81, 0x05, 0x00, 0x09] },
    { fields: [0xf0, 0x81, 0x05, 0x00, 0x03, 0x05, 0x06] },
    { fields: [0xd0, 0x05, 0x02] },
    { fields: [0x80, 0x05], structure: [0x00] },
    { fields: [0x80, 0x81, 0x05], structure: [0x38, 0, 160, 0, 120, 1, 64, 0, 240, 2, 0x04, 1, 0x28, 1, 2] },
  ],
  ({ fields: [first, ...rest], structure = [] }, index, count) => {
    const opening = index === 0 ? structure : [];
    const flags = (index === 0 ? 0x08 : 0) | (index === count - 1 ? 0x04 : 0) | (opening.length > 0 ? 0x02 : 0);
    return [first | flags, ...rest, ...opening];
  },
);

const AV1 = {
  content: fc.array(
    fc.tuple(fc.constantFrom(0x08, 0x30, 0x28), bytes(10_000)).map(([header, body]) => behind([header], body)),
    { minLength: 1, maxLength: 6 },
  ),
  pack: av1Payloads,
  unpack(payloads, sent) {
    const obus = [];
    let open = false;
    for (const [index, payload] of payloads.entries()) {
      expect([Boolean(payload[0] & 0x80), Boolean(payload[0] & 0x08)]).toEqual([
        open,
        index === 0 && sent[0][0] === 0x08,
      ]);
      for (let at = 1, count = 1; at < payload.length; count++) {
        const [size, from] = count === ((payload[0] >> 4) & 3) ? [payload.length - at, at] : readLeb128(payload, at);
        at = from + size;
        obus.push(behind(open && count === 1 ? obus.pop() : [], payload.subarray(from, at)));
      }
      open = Boolean(payload[0] & 0x40);
    }
    expect(open).toBe(false);
    return obus;
  },
};

export const VIDEO_FORMATS = { H264, VP8, VP9, AV1 };
