import { expect, test } from "bun:test";
import { Meter } from "../../../../src/media/rtp/meter";
import { packet } from "./samples";

/** Frames of 1000 bytes at 10 a second, across the timestamp's wrap, with a key frame every fourth. */
function metered(order) {
  const meter = new Meter("H264", 90_000);
  for (const frame of order) {
    const bytes = Buffer.alloc(1000);
    bytes.writeUInt32BE((2 ** 32 - 20_000 + frame * 9000) >>> 0, 4);
    bytes[12] = frame % 4 === 0 ? 5 : 1;
    meter.add(bytes);
  }
  return meter;
}

test("rates and the key-frame interval come from the packets' own time", () => {
  const { framerate, bitrate, keyFrameInterval, reordered } = metered([0, 1, 2, 3, 4, 5, 6, 7, 8]);
  expect({ framerate, bitrate, keyFrameInterval, reordered }).toEqual({
    framerate: 10,
    bitrate: 80,
    keyFrameInterval: 0.4,
    reordered: false,
  });
});

test("timestamps that step back are no B-frames, and one key frame gives no interval", () => {
  const { reordered, keyFrameInterval } = metered([0, 3, 1, 2]);
  expect([reordered, keyFrameInterval]).toEqual([false, undefined]);
});

test("a recovery point shows intra refresh, but a frame that shares an IDR frame's timestamp does not", () => {
  const isGradual = (...packets) => {
    const meter = new Meter("H264", 90_000);
    for (const each of packets) meter.add(packet(each));
    return meter.gradual;
  };
  expect(isGradual({ payload: [6, 6] }, { payload: [1], marker: true })).toBe(true);
  expect(isGradual({ payload: [5], marker: true }, { payload: [1], marker: true })).toBe(false);
});
