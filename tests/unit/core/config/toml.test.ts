import { expect, test } from "bun:test";
import { join } from "node:path";
import { loadConfig, parseConfig } from "../../../support/config";
import { ROOT } from "../../../support/processes";

const P = "videotestsrc ! jpegenc ! rtpjpegpay";
const load = (text) => parseConfig(text, "rig.toml");

test("the example has no problem", () => {
  const { config, problems } = loadConfig(join(ROOT, "docs/examples/config.example.toml"), {});
  expect(problems).toEqual([]);
  expect(config.streams).toMatchObject([
    { controls: ["encoder.bitrate", "videotestsrc0.pattern"] },
    { linger: 0.5 },
    { command: expect.arrayContaining(["!", "jpegenc"]) },
  ]);
});

test("TOML gives what the same INI gives, in any spelling", () => {
  const toml = load(`[Main]\nPipeline = "${P}"\nKeep-Alive = "30s"\nadaptive_bitrate = [500, 900]
destinations = ["10.0.0.1:5000", "[::1]:5000"]\n[rtsp]\nenabled = "off"\n[API]\nport = 81\nview_token = 1234`);
  const ini = parseConfig(
    `[main]\npipeline=${P}\nkeepalive=30\nadaptive_bitrate=500-900\ndestinations=10.0.0.1:5000,[::1]:5000
[rtsp]\nenabled=false\n[api]\nport=81\nview_token=1234`,
    "rig.ini",
  );
  ini.config.streams[0].origin = "rig.toml:2";
  expect(toml).toEqual(ini);
});

test("streams keep the order of the file, however they are written", () => {
  const { config } = load(
    `[stream]\n2.pipeline = "${P}"\n1 = { pipeline = "${P}" }\n[stream."a.b"]\npipeline = "${P}"`,
  );
  expect(config.streams.map(({ name, origin }) => `${name} ${origin}`)).toEqual([
    "2 rig.toml:2",
    "1 rig.toml:3",
    "a.b rig.toml:5",
  ]);
});

test.each([
  ["[main]\npipline = 'a'", 'did you mean "pipeline"'],
  ["[api]\nport = 0", "from 1 to 65535"],
  ["[api]\nview_token = secret-text", "text goes in quotes"],
  ["[api]\n; a note", 'starts with "#"'],
  ["\n```toml\n[api]", "remove the ```"],
  ["[api]\nport =\u00a01", "no-break space"],
  ["[api]\nview_token = “secret-text”", "straight quotes"],
  ["[api]\nport: 1", 'followed by "="'],
  ["[rtsp]\nenabled = yes", "true or false"],
  ['[main]\npipeline = "a\\(b"', "three single quotes"],
  ["\n[[stream]]\npipeline = 'a'", "[stream.NAME]"],
])("%j is an error with its line and cause", (text, cause) => {
  const { config, problems } = load(text);
  expect(config).toBeUndefined();
  expect(problems[0].message).toStartWith("rig.toml:2: ");
  expect(problems[0].message).toContain(cause);
  expect(problems[0].message).not.toContain("secret-text");
});
