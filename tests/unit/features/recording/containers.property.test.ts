import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { measureMatroska } from "../../../../src/features/recording/containers/matroska";
import { measureMp4 } from "../../../../src/features/recording/containers/mp4";
import { measureTransportStream } from "../../../../src/features/recording/containers/transport-stream";
import { ROOT } from "../../../support/processes";
import { holds } from "../../../support/property";

const sample = (pattern) =>
  readFileSync(
    [...new Bun.Glob(pattern).scanSync({ cwd: join(ROOT, "tests/compatibility/recordings-1"), absolute: true })][0],
  );
const fileOf = (bytes) => ({ size: bytes.length, read: async (at, length) => bytes.subarray(at, at + length) });

const KINDS = [
  ["MP4", measureMp4, sample("000001*/left.0001*"), 1.3],
  ["WebM", measureMatroska, sample("000001*/right.0001*"), 1],
];

test.each(KINDS)(
  "%s that is cut anywhere is no longer than before, and what is kept of it measures the same",
  async (_, measure, bytes, seconds) => {
    expect((await measure(fileOf(bytes))).duration).toBeCloseTo(seconds, 3);
    await holds(
      fc.asyncProperty(fc.nat(bytes.length), async (length) => {
        const { duration, wholeBytes } = await measure(fileOf(bytes.subarray(0, length)));
        expect(duration).toBeLessThanOrEqual(seconds + 0.001);
        expect(wholeBytes).toBeLessThanOrEqual(length);
        expect((await measure(fileOf(bytes.subarray(0, wholeBytes)))).duration).toBe(duration);
      }),
      200,
    );
  },
);

const packet = Buffer.concat([Buffer.from("47404110000001e00000808005210001d4c1", "hex")], 188);

test.each([...KINDS, ["MPEG-TS", measureTransportStream, Buffer.concat([packet, packet, packet])]])(
  "damaged %s gets a length, and no patch outside the file",
  (_, measure, bytes) =>
    holds(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.nat(Math.min(2500, bytes.length - 1)), fc.nat(255)), { maxLength: 30 }),
        async (changes) => {
          const damaged = Buffer.from(bytes);
          for (const [at, value] of changes) damaged[at] = value;
          const { duration, patches } = await measure(fileOf(damaged));
          expect(Number.isFinite(duration) && duration >= 0).toBe(true);
          for (const { at, bytes: patch } of patches) expect(at + patch.length).toBeLessThanOrEqual(bytes.length);
        },
      ),
    ),
);
