import { expect, test } from "bun:test";
import { parseConfig } from "../../../support/config";

const P = "pipeline = videotestsrc ! x264enc ! rtph264pay";
const ini = (text) => parseConfig(`[stream.left]\n${P}\n[stream.right]\n${P}\n${text}`, "rig.ini");
const said = ({ problems }) => problems.map(({ severity, message }) => `${severity} ${message}`).join("\n");

test("a rendition goes to all streams, or to those that it names", () => {
  const { config, problems } = ini(
    "[rendition.low]\n[Rendition: Tiny]\nheight = 90p\nbitrate = 0.2M\nframerate = 15/2\nstreams = right",
  );
  expect(problems).toEqual([]);
  expect(config.streams.map(({ renditions }) => renditions.map(({ name }) => name))).toEqual([
    ["low"],
    ["low", "Tiny"],
  ]);
  expect(config.streams[1].renditions[1]).toMatchObject({ height: 90, bitrate: 200, framerate: 7.5 });
});

test("TOML says the same", () => {
  const text =
    '[main]\npipeline = "videotestsrc ! x264enc ! rtph264pay"\ntranscode = false\ndestinations = ["[fd00::2]:5000/low"]\n[rendition.low]\nheight = 360\npipeline = ["vp8enc", "rtpvp8pay"]';
  expect(parseConfig(text, "rig.toml").config.streams[0]).toMatchObject({
    transcode: "off",
    destinations: [{ host: "fd00::2", port: 5000, rendition: "low" }],
    renditions: [{ name: "low", height: 360, pipeline: "vp8enc ! rtpvp8pay" }],
  });
});

test.each([
  ["[rendition.main]", /^error rig.ini:5: "main" is what viewers ask for/],
  ["[rendition.Auto]", /^error rig.ini:5: "Auto" is what viewers ask for/],
  ["[rendition.a.b]", /^error rig.ini:5: a rendition's name goes into URLs/],
  ["[rendition.low]\nheight = 640x360", /^error rig.ini:6: height: .* such as 360/],
  ["[rendition.low]\nbitrate = 500000", /^error rig.ini:6: bitrate: .* from 16 to 100000 kbit\/s/],
  ["[rendition.low]\nframerate = 0", /^error rig.ini:6: framerate: .* from 0.5 to 240/],
  ["[rendition.low]\nhieght = 360", /^error rig.ini:6: .* did you mean "height"/],
  ["[rendition.low]\nwidth = 640", /^error rig.ini:6: .* "height"/],
  ["[rendition.low]\nfps = 10", /^error rig.ini:6: .* "framerate"/],
  ["[rendition.low]\nstreams = lfet", /^error rig.ini:6: streams: no stream "lfet"; did you mean "left"/],
  [`[rendition.low]\n${P}`, /^error rig.ini:6: .* leave out videotestsrc/],
  [
    "[rendition.low]\npipeline = x264enc ! rtph264pay ! udpsink host=10.0.0.2 port=5000",
    /^error rig.ini:6: .* "destinations = /,
  ],
  [
    "destinations = 10.0.0.2:5000/lwo\n[rendition.low]",
    /^error rig.ini:5: destinations: no rendition "lwo"; did you mean "low"/,
  ],
  ["destinations = 10.0.0.2:5000/low\n[rendition.low]\nstreams = left", /^error rig.ini:5: .* there is main$/],
  [Array.from({ length: 9 }, (_, n) => `[rendition.r${n}]`).join("\n"), /^error rig.ini:13: .* 8 is the most/],
  ["transcode = sometimes", /^error rig.ini:5: transcode: .* auto or off/],
])("%p is refused", (text, message) => {
  expect(said(ini(text))).toMatch(message);
});

test.each([
  ["[renditon.low]\nheight = 360", /did you mean \[rendition.low\]/],
  ["[rendition]\nheight = 360", /did you mean \[rendition.NAME\]/],
  ["height = 360", /it belongs in \[rendition.NAME\]/],
  ["transcoder = ffmpeg", /did you mean "transcode"/],
  ["[api]\ntranscode = off", /it belongs in \[main\]/],
  ["[tsl]\ncertificate = camera.crt", /did you mean \[tls\]/],
  ["[ssl]\ncertificate = camera.crt", /its "certificate" belongs in \[tls\]/],
  ["[mavlnk]\nconnect = 127.0.0.1:14550", /did you mean \[mavlink\]/],
  ["psuh = rtmp://host/live/key", /did you mean "push"/],
])("the near miss %p is an error", (text, message) => {
  const loaded = ini(text);
  expect(said(loaded)).toMatch(message);
  expect(loaded.config).toBeUndefined();
});
