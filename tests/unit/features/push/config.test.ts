import { expect, test } from "bun:test";
import { withoutKeys } from "../../../../src/features/push/config";
import { redact } from "../../../../src/platform/base/redact";
import { parseConfig } from "../../../support/config";

const PIPELINE = "videotestsrc ! x264enc ! rtph264pay name=stream";
const load = (value) => parseConfig(`[rendition.low]\n[main]\npipeline = ${PIPELINE}\npush = ${value}`, "rig.ini");
const targetsOf = (value) => load(value).config.streams[0].push;

test.each([
  ["rtsp://relay:8554/a", "rtsp://relay:8554/a", { location: "rtsp://relay:8554/a" }],
  ["RTSPS://me:p%40ss@x9@[fd00::1]/a?k=v", "rtsps://***@[fd00::1]/a?***", { "user-id": "me", "user-pw": "p@ss@x9" }],
  ["rtmp://host/live/abcd", "rtmp://host/live/***", { host: "host", port: 1935, application: "live", stream: "abcd" }],
  ["rtmps://host/a/b/k?x=1", "rtmps://host/a/b/***", { port: 443, application: "a/b", stream: "k?x=1" }],
  [
    "srt://host:1?streamid=#!::r=a,m=publish&latency=200",
    "srt://host:1?streamid=***&latency=200",
    { uri: "srt://host:1?latency=200", streamid: "#!::r=a,m=publish" },
  ],
])("%s is shown as %s", (url, shown, properties) => {
  expect(targetsOf(url)).toMatchObject([{ shown, properties }]);
  expect(targetsOf(`${url}#low`)).toMatchObject([{ shown, properties, rendition: "low" }]);
});

test("a list reads the same in INI and TOML, and keeps its stream running", () => {
  const urls = ["rtsp://a/b#low", "srt://a:1?streamid=x,y", "rtmp://a/b/c"];
  const { config } = parseConfig(
    `[rendition.low]\n[main]\npipeline = "${PIPELINE}"\npush = ${JSON.stringify(urls)}`,
    "a.toml",
  );
  expect(config.streams[0]).toMatchObject({ on_demand: false, push: { length: 3 } });
  for (const separator of [",", ", ", " ", ";", ",\n  "])
    expect(targetsOf(urls.join(separator))).toEqual(config.streams[0].push);
});

test.each([
  ["http://host/hush-hush", "is not one to publish to"],
  ["rtsp://host", "needs the path"],
  ["rtsp://me:hush/hush@host/a", 'write "/" as %2F'],
  ["rtsp://me:hush hush@host/a", "a space as %20"],
  ["rtmp://host:99999/a/hush-hush", "no valid HOST"],
  ["rtmp://host", "needs the application"],
  ["rtmp://host/a/hush%0A", "is not one to publish to"],
  ["srt://host?streamid=hush-hush", "needs a port"],
  ["srt://host:1?passphrase=hush", "10 to 79"],
  ["srt://host:1?mode=listener", "leave out mode="],
  ["rtsp://a/b#lwo", 'did you mean "low"'],
  ["rtsp://a/b rtsp://a/b#low", "URL 2 is there twice"],
])("%s is refused, and not repeated", (value, cause) => {
  const { config, problems } = load(value);
  expect(config).toBeUndefined();
  expect(problems).toMatchObject([{ message: expect.stringContaining(cause) }]);
  expect(problems[0].message).toStartWith("rig.ini:4: push: ");
  expect(problems[0].message).not.toContain("hush");
});

test("a variable in a password stays one value", () => {
  process.env.PUSH_SECRET = "a/b?c #d, 100%";
  const [target] = targetsOf(`rtsp://me:\${PUSH_SECRET}@host/path`);
  expect(target.properties).toEqual({ location: "rtsp://host/path", "user-id": "me", "user-pw": "a/b?c #d, 100%" });
  delete process.env.PUSH_SECRET;
});

test("a long key is masked everywhere, and one that may be a word only in its own push's messages", () => {
  const [word] = targetsOf("rtmp://a/live/studio rtmp://a/live/9f3k-22xq-71bb");
  expect(redact("studio 9f3k-22xq-71bb")).toBe("studio ***");
  expect(withoutKeys(word, "cannot publish studio")).toBe("cannot publish ***");
});

test.each([
  ["rtmp://a/live2?backup=1/key-0123", "live2?backup=1", "key-0123"],
  ["rtmp://a/live2/key-0123?sign=a/b", "live2", "key-0123?sign=a/b"],
  ["rtmp://a/key-0123?user=op&pass=heron", "key-0123?user=op&pass=heron", ""],
  ["rtmp://a/key-0123?user=op&pass=her/on", "key-0123?user=op&pass=her/on", ""],
])("%s has the application %s, and the stream %s", (url, application, stream) => {
  const [{ properties, shown }] = targetsOf(url);
  expect(properties).toMatchObject({ application, stream });
  expect(shown).not.toContain("key-0123");
});
