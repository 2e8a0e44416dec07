import { expect, test } from "bun:test";
import { isBacklog } from "../../../../../src/features/push/child/backlog";

test("a track that has run dry lets the other pile up only before a muxer, or before the server has accepted", () => {
  const queued = [500_000, 0];
  expect(isBacklog(queued, "rtsp", true)).toBe(true);
  expect(isBacklog(queued, "rtsp", false)).toBe(false);
  expect(isBacklog(queued, "rtmp", true)).toBe(false);
  expect(isBacklog([500_000, 1], "rtmp", true)).toBe(true);
  expect(isBacklog([50 << 20, 0], "rtmp", false)).toBe(true);
});
