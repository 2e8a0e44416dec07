import { expect, test } from "bun:test";
import { ParameterSetCache } from "../../../../src/media/rtp/parameter-set-cache";
import { packet } from "./samples";

const SPS = [0x67, 0x42, 0xc0, 0x1e];
const PPS = [0x68, 0xce];
const IDR = [0x65, 0x88];
const base64 = (unit) => Buffer.from(unit).toString("base64");

/** Gives the payloads that have to go before this one. */
function show(cache, timestamp, payload) {
  const bytes = packet({ timestamp, payload, marker: true, size: 12 + payload.length });
  return cache.missingBefore(bytes, 0, bytes.length).map((added) => [...added.subarray(12)]);
}

test("sets in an aggregation packet describe the track, and go before a later key frame once", () => {
  const cache = ParameterSetCache.for("H264", new Map());
  expect([show(cache, 0, IDR), cache.fields.size]).toEqual([[], 0]);
  show(cache, 1, [24, 0, SPS.length, ...SPS, 0, PPS.length, ...PPS]);
  expect(show(cache, 1, IDR)).toEqual([]);
  expect(Object.fromEntries(cache.fields)).toEqual({
    "sprop-parameter-sets": `${base64(SPS)},${base64(PPS)}`,
    "profile-level-id": "42c01e",
  });
  expect([show(cache, 2, [0x41, 0x9a]), show(cache, 3, IDR), show(cache, 3, IDR)]).toEqual([[], [SPS, PPS], []]);
});

test("new sets replace those from the caps, as after a change of size", () => {
  const cache = ParameterSetCache.for("H264", new Map([["sprop-parameter-sets", `${base64(SPS)},${base64(PPS)}`]]));
  expect(show(cache, 0, IDR)).toEqual([SPS, PPS]);
  const larger = [0x67, 0x42, 0xc0, 0x28];
  show(cache, 1, larger);
  expect(show(cache, 2, IDR)).toEqual([larger, PPS]);
});

test("an open GOP's key frame gets the three sets of H.265", () => {
  const cache = ParameterSetCache.for("H265", new Map());
  const sets = [32, 33, 34].map((type) => [type << 1, 1, type]);
  const CRA = [21 << 1, 1, 0x80];
  for (const set of sets) show(cache, 0, set);
  expect(show(cache, 1, CRA)).toEqual(sets);
  expect([...cache.fields.keys()]).toEqual(["sprop-vps", "sprop-sps", "sprop-pps"]);
});
