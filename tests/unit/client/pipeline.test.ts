import { expect, test } from "bun:test";
import { patienceFor } from "../../../src/client/pipeline";

const VIDEO = ["application/x-rtp,media=video,encoding-name=H264"];

test("a player waits three round trips for a packet, and only briefly where that delays each frame on a wire", () => {
  const waits = (delaysEveryFrame) => [1, 30, 160, 900].map((ms) => patienceFor(VIDEO, delaysEveryFrame, ms));
  expect([waits(true), waits(false)]).toEqual([
    [50, 200, 480, 1000],
    [200, 200, 480, 1000],
  ]);
});
