import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import fc from "fast-check";
import { openDemuxer, readWindow } from "../../../../../src/features/recording/containers/window";
import { cutOf, readFootage } from "../../../../../src/features/recording/footage/footage";
import { joinVideo } from "../../../../../src/features/recording/footage/seams";
import { joined } from "../../../../../src/features/recording/footage/spans";
import { rangeIn } from "../../../../../src/features/recording/footage/times";
import { safeName } from "../../../../../src/features/recording/storage/file-names";
import { fragmentHead } from "../../../../../src/media/mp4/fragment";
import { fragmentedHeader } from "../../../../../src/media/mp4/header";
import { describeTrack } from "../../../../../src/media/mp4/sample-entries";
import { Pieces, pieceOf } from "../../../../../src/platform/base/pieces";
import { ROOT } from "../../../../support/processes";
import { holds } from "../../../../support/property";

const PROBE = { matroska: () => ["video/x-vp8,width=160,height=120"], parsed: async (caps) => caps };
const fileOf = (bytes) => ({ size: bytes.length, read: async (at, length) => bytes.subarray(at, at + length) });
const count = (length, from = 0) => Array.from({ length }, (_, index) => from + index);

/** Groups of nine frames, 40 ms apart, with two B-frames after each other frame. An open group begins with two of them. */
function decodingOrder(fromGroup, toGroup, isOpen) {
  const order = isOpen ? [0, -2, -1, 3, 1, 2, 6, 4, 5] : [0, 3, 1, 2, 6, 4, 5, 8, 7];
  const numbers = count(toGroup - fromGroup, fromGroup).flatMap((group) => order.map((place) => 9 * group + place));
  // As the recorder does: the leading pictures go into the file before, with their key frame.
  const leading = isOpen ? order.slice(0, 3).map((place) => 9 * toGroup + place) : [];
  return [...numbers.filter((number) => number >= 9 * fromGroup), ...leading];
}

/** A fragmented MP4 whose frames hold their numbers. */
function mp4Of(numbers, frameBytes = 16) {
  const track = describeTrack("video/x-h264,width=16,height=16,codec_data=01640028ffe000");
  const fragments = numbers.flatMap((number, index) => {
    const compositionOffset = 3600 * (number - numbers[0] - index + 2);
    const sample = { duration: 3600, compositionOffset, isKey: number % 9 === 0, size: frameBytes };
    return [fragmentHead(1, 3600 * index, [sample]), Buffer.alloc(frameBytes, String(number).padStart(8))];
  });
  return Buffer.concat([fragmentedHeader([track]), ...fragments]);
}

const numberOf = async ({ file, at }) => Number(await file.read(at, 8));

test("however files overlap, a range has each of its frames once, after all that they refer to", () => {
  const cuts = fc
    .uniqueArray(fc.integer({ min: 1, max: 11 }), { maxLength: 4 })
    .map((some) => [0, ...some.sort((a, b) => a - b), 12]);
  return holds(
    fc.asyncProperty(
      cuts,
      cuts,
      fc.boolean(),
      fc.nat(100),
      fc.integer({ min: 1, max: 60 }),
      fc.integer({ min: -3, max: 3 }),
      async (loop, take, isOpen, first, length, drift) => {
        const filesOf = (edges, offset) =>
          edges.slice(1).map((end, index) => {
            const numbers = decodingOrder(edges[index], end, isOpen);
            const [start, last] = [numbers[0], Math.max(...numbers) + 1].map((number) => 1e6 + 40 * number + offset);
            return { name: "a.mp4", start, end: last, open: () => fileOf(mp4Of(numbers)) };
          });
        const files = [...filesOf(loop, 0), ...filesOf(take.slice(1), drift)];
        const [from, to] = [first, Math.min(108, first + length)].map((number) => 1e6 + 40 * number - 10);
        const { video } = await readFootage(files, from, to, PROBE);
        const { frames, shown } = cutOf(video[0], from, to);
        expect([video.length, await Promise.all(shown.map(numberOf))]).toEqual([
          1,
          count(Math.min(length, 108 - first), first),
        ]);
        const numbers = await Promise.all(frames.map(numberOf));
        const whole = decodingOrder(numbers[0] / 9, 12, isOpen);
        expect(numbers).toEqual(whole.slice(0, numbers.length));
      },
    ),
  );
});

test("a window far into a long file is found by reading little of it", async () => {
  const bytes = mp4Of(decodingOrder(0, 1500, false), 4000);
  let read = 0;
  const file = { size: bytes.length, read: async (at, length) => bytes.subarray(at, at + length) };
  const counted = {
    size: file.size,
    read(at, length) {
      read += length;
      return file.read(at, length);
    },
  };
  const samples = await readWindow(await openDemuxer("a.mp4", counted, PROBE), file.size, 400_100, 401_000);
  expect(samples.map(({ time }) => time)).toEqual(expect.arrayContaining(count(27, 9999).map((number) => 40 * number)));
  expect(read).toBeLessThan(file.size / 20);
});

test("where a camera's clock has run ahead within a file, no frame is lost at the seam", async () => {
  const framesAt = (times, text) =>
    times.map((time, index) => ({
      time,
      key: index === 0,
      track: {},
      at: 0,
      stored: 1,
      size: 1,
      file: fileOf(Buffer.from(text)),
    }));
  const frames = framesAt(
    count(100).map((number) => 40 * number),
    "a",
  );
  await joinVideo(frames, framesAt([3900, 3940], "b"));
  expect([frames.length, frames.filter(({ time }, index) => time < frames[index - 1]?.time + 35)]).toEqual([102, []]);
});

test("a seam after lost frames moves none", async () => {
  const framesAt = (times) =>
    times.map((time) => ({
      time,
      key: true,
      track: {},
      at: 0,
      stored: 1,
      size: 1,
      file: fileOf(Buffer.from(String(time))),
    }));
  const times = count(100).flatMap((number) => (number % 3 === 0 || number === 98 ? 33 * number : []));
  const frames = framesAt(times);
  await joinVideo(frames, framesAt([3300, 3333]));
  expect(frames.map(({ time }) => time)).toEqual([...times, 3300, 3333]);
});

const stored = (pattern) => [...new Bun.Glob(pattern).scanSync({ cwd: join(ROOT, "tests"), absolute: true })][0];

test.each([
  "compatibility/recordings-1/000001*/left.0001*",
  "compatibility/recordings-1/000001*/right.0001*",
  "fixtures/h264-opus.m2t",
])("%s that is damaged or cut gives only samples that lie in it", async (pattern) => {
  const bytes = readFileSync(stored(pattern));
  const name = basename(stored(pattern)).replace(".m2t", ".ts");
  const samplesOf = async (given) => {
    const demuxer = await openDemuxer(name, fileOf(given), PROBE);
    return demuxer ? readWindow(demuxer, given.length, 500, 900) : [];
  };
  expect((await samplesOf(bytes)).length).toBeGreaterThan(9);
  const changes = fc.array(fc.tuple(fc.nat(Math.min(3000, bytes.length - 1)), fc.nat(255)), { maxLength: 30 });
  await holds(
    fc.asyncProperty(changes, fc.nat(2 * bytes.length), async (changed, length) => {
      const damaged = Buffer.from(bytes);
      for (const [at, value] of changed) damaged[at] = value;
      const cut = damaged.subarray(0, length);
      const isWrong = ({ at, stored, time, size, track }) =>
        !(at >= 0 && at + stored <= cut.length && Number.isFinite(time)) ||
        Buffer.concat(track.unpack?.(cut.subarray(at, at + stored)) ?? [cut.subarray(at, at + stored)]).length !== size;
      expect((await samplesOf(cut)).filter(isWrong)).toEqual([]);
    }),
  );
});

test("any reads of a file of pieces give its bytes", () =>
  holds(
    fc.asyncProperty(
      fc.array(fc.uint8Array({ maxLength: 9 })),
      fc.array(fc.tuple(fc.nat(60), fc.nat(30))),
      async (parts, reads) => {
        const pieces = new Pieces(parts.map(pieceOf));
        for (const [at, length] of reads)
          expect([...(await pieces.read(at, new Uint8Array(length)))]).toEqual([
            ...Buffer.concat(parts).subarray(at, at + length),
          ]);
      },
    ),
  ));

test("spans join across seams and overlaps, and not across a gap or a change of format", () => {
  const span = (start, end, format) => ({ stream: "a", start, end, format });
  const spans = [
    span(2030, 3000),
    span(0, 1000, "x"),
    span(500, 2000, "x"),
    span(600, 700),
    span(3000, 4000, "y"),
    span(4200, 5000, "y"),
  ];
  expect(joined(spans).map(({ start, end }) => [start, end])).toEqual([
    [0, 3000],
    [3000, 4000],
    [4200, 5000],
  ]);
});

test.each([
  ["2026-01-02T15:04:05.678Z", "2026-01-02T15:04:05.678Z"],
  ["2026-01-02 15:04", "2026-01-02T15:04:00.000Z"],
  ["2026-01-02T15:04:05 01:00", "2026-01-02T14:04:05.000Z"],
  ["2026-01-02T15:04:05-0530", "2026-01-02T20:34:05.000Z"],
  ["2026-01-02t15:04:05.123456z", "2026-01-02T15:04:05.123Z"],
  [" 2026-01-02 ", "2026-01-02T00:00:00.000Z"],
  ["-1.5h", "1970-01-01T00:30:00.000Z"],
  ["20260102T150405.678Z", "2026-01-02T15:04:05.678Z"],
  ["-1h 15m", "1970-01-01T00:45:00.000Z"],
  ["-0.05d", "1970-01-01T00:48:00.000Z"],
  ["NOW", "1970-01-01T02:00:00.000Z"],
])("%j is %s", (from, wanted) => expect(new Date(rangeIn({ from }, 7_200_000).from).toISOString()).toBe(wanted));

test("any text is a time or is refused, and any name makes one plain file name", () =>
  holds(
    fc.property(
      fc.oneof(fc.string({ unit: "binary", maxLength: 200, size: "max" }), fc.stringMatching(/^[-\d:TZ +./]{0,30}$/)),
      (text) => {
        expect(safeName(text)).toMatch(/^(?![-. ])[^/\\\p{Cc}]*$/u);
        expect(Buffer.byteLength(safeName(text))).toBeLessThanOrEqual(120);
        try {
          expect(rangeIn({ from: text }, 0).from).toBeFinite();
        } catch (error) {
          expect(error.message).toStartWith("from must be a time");
        }
      },
    ),
  ));
