import { expect, test } from "bun:test";
import { nearestFootage, overlapsOf } from "../../../../src/web/playback/spans";
import { defaultsFor, parametersOf, readSettings } from "../../../../src/web/stereo/settings";

const DEFAULTS = defaultsFor({ flip_left: "none", flip_right: "horizontal" });
const read = (query) => readSettings(new URLSearchParams(query), DEFAULTS);

test("an address holds just what differs from the device's config, and is read back the same", () => {
  const query = {
    view: "anaglyph",
    grey: "1",
    flip_right: "none",
    shift: "-1.5",
    zoom: "2",
    x: "10",
    rendition: "low",
  };
  const { settings, problems } = read(query);
  expect([settings, problems]).toMatchObject([{ grey: true, shift: -1.5, flip_right: "none" }, []]);
  expect(parametersOf(settings, DEFAULTS)).toEqual(query);
});

test("a value that makes no sense is named, and a number stays in its range", () => {
  const { settings, problems } = read("view=anaglif&shift=1,5&zoom=1e9&x=-80&grid=-1");
  expect(settings).toMatchObject({ view: "side-by-side", shift: 0, zoom: 16, x: -46.87, grid: 0 });
  expect(problems).toEqual([expect.stringMatching(/view=anaglif.*anaglyph/), expect.stringContaining("shift=1,5")]);
});

test("playback keeps to the stretches that both eyes have, and crosses a gap in either direction", () => {
  const spans = (...ends) => ends.map(([start, end]) => ({ start, end }));
  const shared = overlapsOf(spans([0, 500], [500, 1000]), spans([100, 400], [700, 1200]));
  expect(shared).toEqual(spans([100, 400], [700, 1000]));
  const wanted = [
    [200, 1],
    [450, 1],
    [650, -1],
    [0, -1],
    [5000, 1],
  ];
  expect(wanted.map(([time, direction]) => nearestFootage(shared, time, direction, 10))).toEqual([
    200, 710, 390, 110, 990,
  ]);
});
