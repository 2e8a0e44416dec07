import { expect, test } from "bun:test";
import { instanceLabel, offersOf } from "../../../../src/features/discovery/service";

test("a long name gives way to its number, at a whole character", () => {
  expect(instanceLabel("é".repeat(31), 12)).toBe(`${"é".repeat(29)} #12`);
});

test("the list of streams is cut at a whole name to fit one TXT string", () => {
  const streams = Array.from({ length: 40 }, (_, index) => `camera-${index}`);
  const [{ txt }] = offersOf({ apiPort: 9918, rtspPort: undefined, streams });
  expect(txt).toContain(`streams=${streams.slice(0, 25)}`);
});

test("the id is stable, and differs between two daemons on one machine", () => {
  const idOf = (apiPort) =>
    offersOf({ apiPort, rtspPort: undefined, streams: [] })[0].txt.find((pair) => /^id=\w{16}$/.test(pair));
  expect(idOf(9918)).toBe(idOf(9918));
  expect(idOf(9918)).not.toBe(idOf(9919));
});
