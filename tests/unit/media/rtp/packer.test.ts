import { expect, test } from "bun:test";
import { formatOf } from "../../../../src/media/rtp/caps";
import { Packer } from "../../../../src/media/rtp/packer";
import { feed, H264, packet } from "./samples";

function packing(format = H264, inBand = false) {
  const parts = [];
  return { parts, packer: new Packer(format, Packer.marksToStart(inBand), (part) => parts.push(part)) };
}

test("a frame ends at its marker, or at the next timestamp", () => {
  const { packer, parts } = packing();
  for (const fields of [{}, { marker: true }, { timestamp: 1 }, { timestamp: 2 }]) feed(packer, packet(fields));
  expect(parts).toMatchObject([
    { sizes: [100, 100], startsFrame: true },
    { sizes: [100], startsFrame: true },
  ]);
});

test("a missing marker is waited for briefly, and the rest is still the same frame", () => {
  const { packer, parts } = packing();
  feed(packer, packet({ marker: true }));
  feed(packer, packet({ timestamp: 1 }), 40);
  expect([packer.flush(41), parts.length, packer.flush(42), parts.length]).toEqual([42, 1, Infinity, 2]);
  feed(packer, packet({ timestamp: 1, marker: true }), 43);
  expect(parts[2].startsFrame).toBe(false);
});

test("where parameter sets come in band, a key frame without them is no place to start", () => {
  const { packer, parts } = packing(H264, true);
  feed(packer, packet({ payload: [5], marker: true }));
  feed(packer, packet({ timestamp: 1, payload: [7] }));
  feed(packer, packet({ timestamp: 1, payload: [5], marker: true }));
  expect(parts.map(({ key }) => key)).toEqual([false, true]);
});

test("a key frame is found behind contributing sources and a header extension", () => {
  const { packer, parts } = packing();
  const bytes = packet({ marker: true, payload: [1, 1, 1, 1, 0xbe, 0xde, 0, 1, 1, 1, 1, 1, 5] });
  bytes[0] = 0x91;
  feed(packer, bytes);
  expect(parts[0].key).toBe(true);
});

test("datagrams that are not RTP leave at once, and each batch is a place to join", () => {
  const { packer, parts } = packing(formatOf("video/mpegts"));
  for (const timestamp of [1, 2]) {
    feed(packer, packet({ timestamp }));
    feed(packer, Uint8Array.of(0x47));
    expect(packer.flush(0)).toBe(Infinity);
  }
  expect(parts).toMatchObject(Array(2).fill({ sizes: [100, 1], startsFrame: true }));
});

test("a running stream reuses its memory", () => {
  const { packer, parts } = packing();
  for (let timestamp = 0; timestamp < 5000; timestamp++) {
    feed(packer, packet({ timestamp, marker: true, size: 1400 }));
    if (timestamp >= 10) packer.reclaim(parts[timestamp - 10]);
  }
  expect(new Set(parts.map(({ data }) => data.buffer)).size).toBe(2);
});

test("the memory that a backlog took is let go of once it has lain unused", () => {
  const { packer, parts } = packing();
  let evicted = 0;
  /** Returns the chunks that the frames went into. There is a frame every 10 ms. */
  const run = (frames, keptFrames) => {
    for (let count = 0; count < frames; count++) {
      feed(packer, packet({ timestamp: parts.length, marker: true, size: 1400 }), 10 * parts.length);
      while (parts.length - evicted > keptFrames) packer.reclaim(parts[evicted++]);
    }
    return new Set(parts.slice(-frames).map(({ data }) => data.buffer));
  };
  const backlog = run(2000, Infinity);
  run(400, 10);
  expect(run(1000, Infinity).difference(backlog).size).toBe(0);
  run(3000, 10);
  expect(run(2000, Infinity).intersection(backlog).size).toBeLessThanOrEqual(2);
});
