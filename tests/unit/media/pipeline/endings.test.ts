import { expect, test } from "bun:test";
import { listElements } from "../../../../src/media/pipeline/elements";
import { normalisePipeline } from "../../../../src/media/pipeline/normalise";
import { chooseTracks } from "../../../../src/media/pipeline/tracks";

const PAY = "videotestsrc ! vp8enc ! rtpvp8pay";
const CAPS = "application/x-rtp,payload=97";

test.each([
  [`${PAY} ! ${CAPS} ! udpsink port=5600`, `${PAY} ! ${CAPS} ! identity name=stream`],
  [`${PAY} ! ${CAPS} ! queue ! udpsink`, `${PAY} ! ${CAPS} ! queue ! identity name=stream`],
  [`${PAY} ! capsfilter caps=${CAPS} ! udpsink`, `${PAY} ! capsfilter caps=${CAPS} ! identity name=stream`],
  [`${PAY} name=stream ! ${CAPS} ! udpsink`, `${PAY} name=stream ! ${CAPS} ! identity name=stream_end`],
  [`udpsrc ! ${CAPS} ! udpsink`, `udpsrc ! ${CAPS} ! identity name=stream`],
  [`udpsrc ! ${CAPS}`, `udpsrc ! ${CAPS} ! identity name=stream`],
  [`${PAY} ! ${CAPS}`, `${PAY} ! ${CAPS} ! identity name=stream`],
  [`gst-launch-1.0 ${PAY} ! '${CAPS}'`, `${PAY} ! ${CAPS} ! identity name=stream`],
  [`"( ${PAY} name=pay0 ! ${CAPS} )"`, `${PAY} name=pay0 ! ${CAPS} ! identity name=pay0_end`],
  [`${PAY} ! capsfilter caps=${CAPS}`, `${PAY} ! capsfilter caps=${CAPS} name=stream`],
  [`${PAY} ! ${CAPS},extmap-1=urn:a:b`, `${PAY} ! ${CAPS},extmap-1=urn:a:b ! identity name=stream`],
  ["rtspsrc latency=50 ! udpsink", "rtspsrc latency=50 ! identity name=stream"],
  ["rtspsrc ! queue ! udpsink", "rtspsrc ! queue ! identity name=stream"],
  ["rtspsrc name=pay0", "rtspsrc name=pay0 ! identity name=pay0_end"],
])("%s keeps its meaning, and its track is its last element", (typed, expected) => {
  const { description } = normalisePipeline(typed);
  const elements = listElements(description);
  expect([description, chooseTracks(elements)]).toEqual([expected, [elements.at(-1)]]);
});

test("two chains with caps before their sinks are two tracks, in order", () => {
  const { description } = normalisePipeline(
    `${PAY} ! ${CAPS} ! udpsink port=5000 audiotestsrc ! opusenc ! rtpopuspay ! udpsink port=5002`,
  );
  expect(chooseTracks(listElements(description)).map(({ factory }) => factory)).toEqual(["identity", "rtpopuspay"]);
});

test.each([..."\u00a0\u0085\u1680\u2003\u2009\u200b\u2028\u202f\u3000\ufeff"])(
  "the odd space %j is a space at every place",
  (odd) => {
    const clean =
      "audiotestsrc is-live=true ! audio/x-raw, rate=16000 ! tee name=t t. ! textoverlay text=a ! rtpopuspay";
    for (const { index } of clean.matchAll(/ /g)) {
      expect(normalisePipeline(clean.slice(0, index) + odd + clean.slice(index + 1)).description).toBe(clean);
    }
  },
);

test("an odd space stays in quotes, and between the words of a file's name", () => {
  const text = 'filesrc location=10.00\u202fAM.mov ! textoverlay text="a\u00a0! b" ! rtph264pay';
  expect(normalisePipeline(text)).toMatchObject({ description: text, adjustments: [] });
});

test("a bare @ in a password is named, and written as %40", () => {
  expect(normalisePipeline("rtspsrc location=rtsp://op:p@ss@camera/a@b ! rtph264depay ! rtph264pay")).toMatchObject({
    description: expect.stringContaining("rtsp://op:p%40ss@camera/a@b "),
    passwordWarning: expect.stringContaining('bare "@"'),
  });
});

test("so is a # in a password, and one after the host is left alone", () => {
  const read = (url) => normalisePipeline(`souphttpsrc location=${url} ! jpegparse ! rtpjpegpay`).description;
  expect(read("http://op:p@ss#1@camera/a")).toContain("http://op:p%40ss%231@camera/a ");
  expect(read("http://op:pass@camera/a#b@c")).toContain("http://op:pass@camera/a#b@c ");
});
