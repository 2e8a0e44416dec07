import { expect, test } from "bun:test";
import fc from "fast-check";
import { repacketize } from "../../../../src/media/rtp/repacketizer";
import { holds } from "../../../support/property";
import { parsePacket } from "../../../support/receiver";
import { VIDEO_FORMATS } from "./payload-formats";
import { packet, packetsOf } from "./samples";

const MAX = 1200;
const PLAIN = { sources: 0, words: undefined, padding: 0 };
const trimmings = fc.oneof(
  fc.constant(PLAIN),
  fc.record({ sources: fc.nat(15), words: fc.option(fc.nat(400), { nil: undefined }), padding: fc.nat(255) }),
);

/** With contributing sources, an extension of so many words, and padding. */
function dressed(payload, header, { sources, words, padding } = PLAIN) {
  const fixed = packet({ ...header, size: 12, payload: [] });
  fixed[0] |= sources | (words === undefined ? 0 : 0x10) | (padding ? 0x20 : 0);
  const extension = words === undefined ? [] : [Buffer.from([0xbe, 0xde, words >> 8, words]), Buffer.alloc(4 * words)];
  return Buffer.concat([fixed, Buffer.alloc(4 * sources), ...extension, payload, Buffer.alloc(padding, padding)]);
}

function undressed(data) {
  const afterSources = 12 + 4 * (data[0] & 15);
  const from = data[0] & 0x10 ? afterSources + 4 + 4 * data.readUInt16BE(afterSources + 2) : afterSources;
  return data.subarray(from, data.length - (data[0] & 0x20 ? data.at(-1) : 0));
}

const partOf = (packets) => ({ data: Buffer.concat(packets), sizes: packets.map(({ length }) => length) });
const refit = (encoding, packets) => packetsOf(repacketize(partOf(packets), encoding, MAX)).map(parsePacket);
const frameOf = (payloads, trimming) =>
  payloads.map((payload, index) =>
    dressed(payload, { sequence: 65_530 + index, timestamp: 7, marker: index === payloads.length - 1 }, trimming),
  );

test.each(Object.keys(VIDEO_FORMATS))(
  "a frame of %s keeps its content in packets that fit, however it lay in parts",
  (name) => {
    const { content, pack, unpack } = VIDEO_FORMATS[name];
    const rooms = fc.oneof(fc.integer({ min: 1100, max: 1500 }), fc.integer({ min: 500, max: 63_000 }));
    holds(
      fc.property(content, rooms, trimmings, fc.nat(), (sent, room, trimming, edge) => {
        const packets = frameOf(pack(sent, room), trimming);
        const parts = [packets.slice(0, edge % packets.length), packets.slice(edge % packets.length)];
        const received = parts.flatMap((part) => refit(name, part));
        expect(Math.max(...received.map(({ size }) => size))).toBeLessThanOrEqual(MAX);
        expect(received.map(({ marker, timestamp }) => [marker, timestamp])).toEqual(
          received.map((_, index) => [index === received.length - 1, 7]),
        );
        expect(
          unpack(
            received.map(({ data }) => undressed(data)),
            sent,
          ),
        ).toEqual(sent);
      }),
      200,
    );
  },
);

test.each([
  ["H264", [Buffer.alloc(41_000, 0x65)]],
  ["VP8", { descriptor: [0], frame: Buffer.alloc(41_000) }],
  ["VP9", { descriptor: { fields: [0] }, frame: Buffer.alloc(41_000) }],
  ["AV1", [Buffer.alloc(41_000, 0x30)]],
])("30 full packets of %s become 35, and packets that fit are left alone", (name, content) => {
  const { pack } = VIDEO_FORMATS[name];
  const large = frameOf(pack(content, 1387));
  expect([large.length, refit(name, large).length]).toEqual([30, 35]);
  const small = partOf(frameOf(pack(content, 1187)));
  expect(repacketize(small, name, MAX)).toBe(small);
});

test("fragments on either side of a lost one do not share a packet", () => {
  const fragment = (sequence) => dressed(Buffer.from([0x7c, 0x05, ...Buffer.alloc(1386, sequence)]), { sequence });
  const received = refit("H264", [1, 3].map(fragment));
  expect(received.map(({ data }) => [...new Set(data.subarray(14))])).toEqual([[1], [1], [3], [3]]);
});

test("each piece of G.711 has the timestamp of its first sample, and only the first begins a talkspurt", () => {
  const samples = fc.uint8Array({ minLength: 1, maxLength: 5000, size: "max" }).map(Buffer.from);
  holds(
    fc.property(samples, trimmings, (sent, trimming) => {
      const received = refit("PCMA", [dressed(sent, { timestamp: -100, marker: true }, trimming)]);
      let before = Buffer.alloc(0);
      for (const { data, size, marker, timestamp } of received) {
        expect([size <= MAX, marker, timestamp]).toEqual([true, before.length === 0, (before.length - 100) >>> 0]);
        before = Buffer.concat([before, undressed(data)]);
      }
      expect(before).toEqual(sent);
    }),
    100,
  );
});

test.each([
  ["two of one size", 0xf9, [], [700, 700], 0, 960],
  ["two of different sizes", 0xf2, [252, 112], [700, 600], 0, 480],
  ["three of one size", 0x1b, [0x03], [500, 500, 500], 0, 2880],
  ["three of different sizes, and padding", 0x6f, [0xc3, 255, 46, 10, 253, 187], [10, 1001, 300], 300, 960],
])("Opus is cut between its frames: %s", (_, toc, layout, sizes, padding, ticks) => {
  const frames = sizes.map((size, index) => Buffer.alloc(size, index + 1));
  const payload = Buffer.concat([Buffer.from([toc, ...layout]), ...frames, Buffer.alloc(padding)]);
  expect(refit("OPUS", [dressed(payload, {})]).map(({ timestamp, data }) => [timestamp, ...data.subarray(12)])).toEqual(
    frames.map((frame, index) => [index * ticks, toc & ~3, ...frame]),
  );
});

test("an Opus frame that is too large by itself is still sent", () => {
  const sent = dressed(Buffer.alloc(1276, 0xfc), {});
  expect(refit("OPUS", [sent]).map(({ data }) => data)).toEqual([sent]);
});

test("damaged packets never throw, grow only within a bound, and leave nothing that is too short to be RTP", () => {
  const damaged = fc
    .tuple(fc.constantFrom(0x80, 0xa0, 0x90, 0xbf), fc.uint8Array({ maxLength: 12 }), fc.nat(255), fc.nat(4000))
    .map(([first, start, fill, size]) =>
      Buffer.concat([Buffer.from([first]), packet().subarray(1, 12), start, Buffer.alloc(size, fill)]).subarray(
        0,
        size,
      ),
    );
  const encodings = fc.constantFrom(...Object.keys(VIDEO_FORMATS), "PCMU", "OPUS", "JPEG");
  holds(
    fc.property(encodings, fc.array(damaged, { maxLength: 5 }), (encoding, packets) => {
      for (const [index, each] of packets.entries()) if (each.length >= 4) each.writeUInt16BE(index, 2);
      const part = partOf(packets);
      const { data, sizes } = repacketize(part, encoding, MAX);
      expect(sizes.reduce((sum, size) => sum + size, 0)).toBe(data.length);
      expect(Math.min(...sizes)).toBeGreaterThanOrEqual(12);
      expect(data.length).toBeLessThanOrEqual(2 * part.data.length);
    }),
    3000,
  );
});
