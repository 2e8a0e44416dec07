import { expect, test } from "bun:test";
import { causeOfSilence, remedyFor } from "../../../../src/media/pipeline/remedies";

test.each([
  [
    'filesink0: Could not open file "/a/b" for writing. system error: Read-only file system',
    /service install.*restart/,
  ],
  [
    "rtspsrc0: Could not open resource for reading and writing. Failed to connect. (Generic error)",
    /^no connection came about; check/,
  ],
  [
    "rtspsrc0: Could not open resource. Failed to connect. (Timeout while waiting for server response)",
    /^no answer came; check/,
  ],
  ["tcpclientsrc0: Failed to connect to host '10.0.0.1:80': No route to host", /^no connection came about/],
  ["rtspsrc0: Unauthorized (401)", /SHA-256/],
])("%s has a remedy", (words, remedy) => {
  expect(remedyFor(words)).toMatch(remedy);
});

test("a camera is blamed neither for a sink's connection nor for a silence", () => {
  expect(remedyFor("tcpclientsink0: Failed to connect to host '10.0.0.1:80': Connection refused")).toBeUndefined();
  expect(causeOfSilence([{ factory: "v4l2src" }])).toBeUndefined();
  expect(causeOfSilence([{ factory: "rtspsrc" }])).toBeUndefined();
});
