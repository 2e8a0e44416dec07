import { expect, test } from "bun:test";
import { unrepairedShare } from "../../../../../src/features/push/child/srt-uplink";

test("a loss is for good with no time for a resend, often with time for one, and hardly ever with three round trips", () => {
  const [none, one, several] = [125, 200, 480].map((latencyMs) => unrepairedShare(0.05, 160, latencyMs));
  expect([none, one.toFixed(2), several.toFixed(3)]).toEqual([1, "0.10", "0.000"]);
});
