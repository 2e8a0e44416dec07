import { expect, test } from "bun:test";
import { Backoff } from "../../../../src/platform/base/backoff";

test("the waits grow, the last one repeats, and a reset starts them over", () => {
  const backoff = new Backoff([0, 250, 1000]);
  expect(Array.from({ length: 5 }, () => backoff.next())).toEqual([0, 250, 1000, 1000, 1000]);
  backoff.reset();
  expect(backoff.next()).toBe(0);
});
