import { expect, test } from "bun:test";
import { inOwnUnit } from "../../../src/api/bitrate";

test.each([
  ["2M", 1000, "2000"],
  ["1.5M", 1, "1500000"],
  ["800k", 1000, "800"],
  ["800 kbit/s", 1, "800000"],
  ["2Mbps", 1000, "2000"],
  ["2000", 1, "2000"],
  ["2MB", 1, "2MB"],
  ["4k", undefined, "4k"],
])("%s in units of %p bit/s is %s", (typed, unit, value) => {
  expect(inOwnUnit(typed, unit)).toBe(value);
});
