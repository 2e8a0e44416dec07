import { expect, test } from "bun:test";
import { ProfileDetector } from "../../../../src/media/rtp/profile";

test.each([
  ["VP9", ["08 82"], {}],
  ["VP9", ["08 a2"], { "profile-id": "1" }],
  ["VP9", ["00 a2", "8a 8105 10 00a00078 92"], { "profile-id": "2" }],
  ["AV1", ["18 08 00"], {}],
  ["AV1", ["10 30 40", "28 02 0820 30"], { profile: "1" }],
  ["AV1", ["18 0e 00 01 40"], { profile: "2" }],
])("%s in the payloads %j has the fields %j", (encoding, payloads, fields) => {
  const detector = ProfileDetector.for(encoding);
  for (const hex of payloads) detector.add(Buffer.from(hex.replaceAll(" ", ""), "hex"));
  expect(Object.fromEntries(detector.fields)).toEqual(fields);
});
