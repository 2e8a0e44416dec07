import { expect, test } from "bun:test";
import { pairOf } from "../../../../src/features/stereo/config";
import { parseConfig } from "../../../support/config";

function load(streams, keys) {
  const sections = streams.map((name) => `[stream.${name}]\npipeline = videotestsrc ! x264enc ! rtph264pay\n`);
  const { config, problems } = parseConfig(`[stereo]\n${keys}\n${sections.join("")}`, "rig.ini");
  return { pair: config && pairOf(config), said: problems.map(({ severity, message }) => `${severity}: ${message}`) };
}

test.each([
  [["left", "right"], "", { left: "left", right: "right", layout: "separate" }],
  [["left", "b"], "right = b\nflip_right = both", { left: "left", right: "b", flip_right: "both" }],
  [["left", "right"], "left = right\nright = left", { left: "right", right: "left" }],
  [["a"], "stream = a\nlayout = top-bottom", { left: "a", right: "a", layout: "top-bottom" }],
])("the streams %j with %j are a pair", (streams, keys, pair) => {
  expect(load(streams, keys)).toMatchObject({ pair, said: [] });
});

test.each([
  [["a", "b"], "", undefined],
  [["a", "b"], "left = c", 'error: rig.ini:2: left: no stream "c"'],
  [["a", "b"], "left = a", "error: rig.ini:2: left: the right eye has no stream"],
  [["a", "b"], "left = a\nright = a", "write stream = a"],
  [["a", "b"], "layout = top-bottom", "warning: rig.ini:2: layout: it has no effect without stream"],
  [["a", "b"], "flip_left = both", "warning: rig.ini:2: flip_left: there is no stereo pair"],
])("the streams %j with %j are none", (streams, keys, words) => {
  expect(load(streams, keys)).toEqual({ pair: undefined, said: words ? [expect.stringContaining(words)] : [] });
});
