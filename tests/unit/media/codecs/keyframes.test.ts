import { expect, test } from "bun:test";
import { codecNamed } from "../../../../src/media/codecs";
import { KEY, PARAMETER_SETS } from "../../../../src/media/codecs/codec";

const inspectorFor = (encoding) => codecNamed(encoding)?.keyFrames?.inspect;

test.each([
  ["H264", "an IDR slice", "6588", KEY],
  ["H264", "a P slice", "419a", 0],
  ["H264", "an SPS", "6742", PARAMETER_SETS],
  ["H264", "a recovery point", "0606", KEY],
  ["H264", "another SEI", "0605", 0],
  ["H264", "SPS, PPS and IDR in one packet", "78 0002 6742 0002 68ce 0002 6588", KEY | PARAMETER_SETS],
  ["H264", "an IDR's first fragment", "7c85 88", KEY],
  ["H264", "an IDR's last fragment", "7c45 88", 0],
  ["H265", "an IDR picture", "2601 af", KEY],
  ["H265", "a CRA picture", "2a01 af", KEY],
  ["H265", "a trailing picture", "0201 d0", 0],
  ["H265", "VPS, SPS and PPS in one packet", "6001 0002 4001 0002 4201 0002 4401", PARAMETER_SETS],
  ["H265", "an IDR's first fragment", "6201 93 af", KEY],
  ["H265", "an IDR's middle fragment", "6201 13 af", 0],
  ["VP8", "a key frame", "10 50", KEY],
  ["VP8", "an interframe", "10 51", 0],
  ["VP8", "a key frame behind every extension", "90 f0 8101 01 01 50", KEY],
  ["VP8", "an interframe behind a short picture id", "90 80 02 51 00", 0],
  ["VP8", "a later partition", "11 50", 0],
  ["VP8", "a continuation", "00 50", 0],
  ["VP8", "a descriptor alone", "90 80 02", 0],
  ["VP9", "a key frame's start", "8a 01", KEY],
  ["VP9", "a key frame's end", "84 01", 0],
  ["VP9", "a predicted frame", "cc 01", 0],
  ["AV1", "a new sequence", "28 02 0800 3010", KEY],
  ["AV1", "a sequence header with N clear", "20 02 0800 3010", KEY],
  ["AV1", "a sequence header behind a temporal delimiter", "00 01 10 02 0800", KEY],
  ["AV1", "another frame", "10 3030", 0],
  ["AV1", "a fragment that looks like a sequence header", "90 0800", 0],
  ["AV1", "a size past the end", "00 7f 0800", 0],
])("%s: %s", (encoding, _, hex, marks) => {
  const bytes = Buffer.from(`ffff${hex.replaceAll(" ", "")}`, "hex");
  expect(inspectorFor(encoding)(bytes, 2, bytes.length)).toBe(marks);
});

test("other formats have no key frames to wait for", () => {
  expect(["JPEG", "OPUS", "constructor"].map(inspectorFor)).toEqual([undefined, undefined, undefined]);
});
