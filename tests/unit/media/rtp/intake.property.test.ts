import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatOf } from "../../../../src/media/rtp/caps";
import { Intake } from "../../../../src/media/rtp/intake";
import { NUMBERING_SLOTS } from "../../../../src/media/rtp/numbering";
import { holds } from "../../../support/property";
import { gapsIn, parsePacket } from "../../../support/receiver";
import { H264, OPUS, packet, packetsOf } from "./samples";

const H265 = formatOf("application/x-rtp, media=video, payload=96, clock-rate=90000, encoding-name=H265");
const TIMES = { captureTime: () => 0, fallbackTime: () => undefined };
const [SLICE, IDR, SPS, PPS] = [1, 5, 7, 8];

function intakeOf(format, parameterSets) {
  const sent = [];
  const record = new Float64Array(NUMBERING_SLOTS);
  const intake = new Intake({ format, record, ownSsrc: false, ownTimestamps: true, parameterSets }, (part) =>
    sent.push(...packetsOf(part).map((bytes) => parsePacket(Buffer.from(bytes)))),
  );
  let now = 0;
  const take = (bytes) => {
    intake.packer.chunk.set(bytes, intake.packer.offset);
    now += 10;
    const size = intake.commit(bytes.length, now, now, TIMES);
    intake.packer.flush(now + 5);
    return size;
  };
  return { intake, sent, take };
}

/** Sends frames, each a list of NAL unit types, and gives what leaves in the same form. */
function pass(frames, parameterSets, { rewindAt = -1 } = {}) {
  const { intake, sent, take } = intakeOf(H264, parameterSets);
  let sequence = 65_530;
  let timestamp = 0;
  for (const [index, types] of frames.entries()) {
    if (index === rewindAt) {
      intake.startOver();
      sequence = 99;
      timestamp = 0;
    }
    timestamp += 3000;
    for (const [at, type] of types.entries())
      take(packet({ sequence: sequence++, timestamp, marker: at === types.length - 1, payload: [0x60 | type, 0x80] }));
  }
  const left = [...Map.groupBy(sent, (each) => each.timestamp).values()];
  return { sent, frames: left.map((packets) => packets.flatMap(({ nals }) => nals)) };
}

const film = fc
  .array(fc.constantFrom([SLICE], [SLICE, SLICE], [IDR], [IDR, IDR], [SPS, PPS, IDR]))
  .map((frames) => [[SPS, PPS, IDR], ...frames]);

test("every key frame leaves with its parameter sets once, and the numbers go on through a rewind", () => {
  holds(
    fc.property(film, fc.nat(8), (frames, rewindAt) => {
      const left = pass(frames, "every", { rewindAt });
      expect(left.frames).toEqual(frames.map((types) => (types[0] === IDR ? [SPS, PPS, ...types] : types)));
      expect(gapsIn(left.sent)).toEqual([]);
      const stamps = left.sent.map(({ timestamp }) => timestamp);
      expect(stamps).toEqual(stamps.toSorted((a, b) => a - b));
      expect(left.sent.filter(({ marker }) => marker)).toHaveLength(frames.length);
    }),
  );
});

test("nothing is added where the pipeline chose how often to send parameter sets", () => {
  holds(
    fc.property(film, fc.constantFrom("some", "none"), (frames, parameterSets) => {
      expect(pass(frames, parameterSets).frames).toEqual(frames);
    }),
  );
});

test("any datagrams are taken in, and all the bytes that are counted leave", () => {
  const start = fc.constantFrom([7], [8], [5], [24], [28], [64], [66], [68], [42], [96], []);
  const payload = fc.tuple(start, fc.uint8Array({ maxLength: 30 })).map(([head, tail]) => [...head, ...tail]);
  const rtp = fc
    .record({ payload, timestamp: fc.nat(3), marker: fc.boolean() })
    .map((fields) => packet({ ...fields, size: 12 + fields.payload.length }));
  const datagrams = fc.array(fc.oneof(rtp, fc.uint8Array({ maxLength: 40, size: "max" })), { maxLength: 20 });
  holds(
    fc.property(fc.constantFrom(H264, H265, OPUS), datagrams, (format, all) => {
      const { sent, take } = intakeOf(format, "every");
      const counted = all.reduce((sum, bytes) => sum + take(bytes), 0);
      expect(sent.reduce((sum, { size }) => sum + size, 0)).toBe(counted);
    }),
  );
});
