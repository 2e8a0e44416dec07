import { expect, test } from "bun:test";
import { causeOfSilence, remedyFor } from "../../../../src/media/pipeline/remedies";

test.each([
  [
    'filesink0: Could not open file "/a/b" for writing. system error: Read-only file system',
    /service install.*restart/,
  ],
  [
    "rtspsrc0: Could not open resource for reading and writing. Failed to connect. (Generic error)",
    /refused.*switched off/,
  ],
  [
    "rtspsrc0: Could not open resource. Failed to connect. (Timeout while waiting for server response)",
    /no answer.*switched off/,
  ],
  ["tcpclientsrc0: Failed to connect to host '10.0.0.1:80': No route to host", /switched off/],
  ["rtpjpegpay0: Invalid component", /4:2:0/],
])("%s has a remedy", (words, remedy) => {
  expect(remedyFor(words)).toMatch(remedy);
});

test("a camera is blamed neither for a sink's connection nor for the silence of a local source", () => {
  expect(remedyFor("tcpclientsink0: Failed to connect to host '10.0.0.1:80': Connection refused")).toBeUndefined();
  expect(causeOfSilence([{ factory: "v4l2src" }])).toBeUndefined();
  expect(causeOfSilence([{ factory: "rtspsrc" }])).toContain("switched off");
});
