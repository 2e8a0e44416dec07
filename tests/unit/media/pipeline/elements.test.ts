import { expect, test } from "bun:test";
import { listElements } from "../../../../src/media/pipeline/elements";
import { hasOwnSink, records } from "../../../../src/media/pipeline/sinks";

test("elements are listed with their properties, links and ends", () => {
  const text =
    'videotestsrc ! video/x-raw ! tee name=t t. ! textoverlay text="a ! \\"b\\"" ! rtpvrawpay pt = 97 t. ! fakesink';
  const elements = listElements(text);
  expect(elements.map(({ factory, linkedOut }) => [factory, linkedOut])).toEqual([
    ["videotestsrc", true],
    ["tee", true],
    ["textoverlay", true],
    ["rtpvrawpay", false],
    ["fakesink", false],
  ]);
  expect(elements[1].name).toBe("t");
  expect(elements[2].properties).toEqual({ text: 'a ! "b"' });
  expect(text.slice(elements[3].start, elements[3].end)).toBe("rtpvrawpay pt = 97");
});

test.each([
  ["rtph264pay", false, false],
  ['textoverlay text="x ! filesink"', false, false],
  ["autovideosink", true, false],
  ["filesink location=/dev/null", true, false],
  ["filesink location=a.mp4", true, true],
  ["splitmuxsink location=a%d.mp4", true, true],
  ["multifilesink", true, true],
  ["hlssink2", true, true],
  ["file:///a.mp4", true, true],
])("%s: a sink of its own is %p, and recording is %p", (last, isSink, writes) => {
  expect([hasOwnSink(`videotestsrc ! ${last}`), records(`videotestsrc ! ${last}`)]).toEqual([isSink, writes]);
});
