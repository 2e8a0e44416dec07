import { expect, test } from "bun:test";
import { encodingName } from "../../../src/api/wording";

test.each([
  ["MPEG4-GENERIC", "audio", "AAC"],
  ["MP4A-LATM", "audio", "AAC"],
  ["MPEG4-GENERIC", "video", "MPEG4-GENERIC"],
  ["OPUS", "audio", "OPUS"],
])("%s %s is called %s", (encoding, media, name) => {
  expect(encodingName({ encoding, caps: `application/x-rtp, media=(string)${media}` })).toBe(name);
});
