import { expect, test } from "bun:test";
import { Replay } from "../../../../src/media/rtp/replay";
import { packet } from "./samples";

test("a replay whose key frame has a wild timestamp ends at the next frame", () => {
  const frame = (seconds, arrival) => ({ data: packet({ timestamp: 90_000 * seconds }), arrival });
  const replay = new Replay(frame(100, 0), 1000, 90_000, 500);
  expect([frame(100.04, 40), frame(1.04, 40)].map((part) => replay.isOver(part, 510))).toEqual([false, true]);
  expect(replay.timestampFor(frame(1.04, 40))).toBeUndefined();
});
