import { expect, test } from "bun:test";
import fc from "fast-check";
import { listElements } from "../../../../src/media/pipeline/elements";
import { redact } from "../../../../src/platform/base/redact";
import { afterTest } from "../../../support/cleanup";
import { parseConfig } from "../../../support/config";
import { holds } from "../../../support/property";

const V = `\${RIG_VALUE}`;
const END = "! rtph264depay ! rtph264pay";

function read(text, value, { file = "rig.ini", flags = {} } = {}) {
  afterTest(() => delete process.env.RIG_VALUE);
  if (value === undefined) delete process.env.RIG_VALUE;
  else process.env.RIG_VALUE = value;
  const { config, problems } = parseConfig(
    `pipeline = "fakesrc ${END}"\n${text}`.replace(/^.*\n(?=pipeline)/, ""),
    file,
    flags,
  );
  const said = problems.map(({ severity, message }) => `${severity}: ${message}`).filter((line) => !/^info/.test(line));
  return { config, said: said.join("\n"), pipeline: config?.streams[0].pipeline };
}

test.each([
  ["rig.ini", `[api]\nadmin_token = ${V}`],
  ["rig.toml", `[api]\nadmin_token = "${V}"`],
])("a token in %s is its variable's value, and an error without one", (file, text) => {
  expect(read(text, "blue #heron;1", { file })).toMatchObject({
    config: { api: { admin_token: "blue #heron;1" } },
    said: "",
  });
  expect(read(text, undefined, { file })).toMatchObject({
    config: undefined,
    said: expect.stringMatching(/^error: rig\.\w+:3: .*RIG_VALUE is not set/),
  });
  expect(read(text, "", { file }).said).toContain("it is empty");
  expect(read(text, undefined, { file, flags: { onBehalf: true } }).config.api.admin_token).toBeUndefined();
});

test.each(["$RIG_VALUE", `\${RIG_VALUE:-x}`])("the token %s stays, with a warning that does not show it", (token) => {
  const { config, said } = read(`[api]\nview_token = ${token}`, "other-text");
  expect([config.api.view_token, said]).toEqual([token, expect.stringMatching(/^warning/)]);
  expect(said).not.toContain("RIG_VALUE");
});

test("any key takes a variable, and a value is not expanded again", () => {
  expect(read(`[api]\nport = ${V}`, "19181").config.api.port).toBe(19181);
  expect(read(`destinations = ${V}`, "10.7.0.1:5000, 10.7.0.2:5000").config.streams[0].destinations).toHaveLength(2);
  expect(read(`[discovery]\nname = a ${V}`, `\${HOME}`).config.discovery.name).toBe(`a \${HOME}`);
  expect(read(`[discovery]\nname = $${V}`, "unused")).toMatchObject({ config: { discovery: { name: V } }, said: "" });
  expect(read(`[discovery]\nname = \${constructor}`).said).toContain("constructor is not set");
});

test.each(["", "gst-launch-1.0 "])("in %ja pipeline, the text of an unset variable stays, with a warning", (start) => {
  const text = `rtspsrc location=rtsp://op:a${V}@camera/a user-id=${V} ${END}`;
  expect(read(`pipeline = ${start}${text}`)).toMatchObject({
    pipeline: text,
    said: expect.stringMatching(/^warning.*RIG_VALUE is not set/),
  });
});

test("whatever a value holds, the element gets exactly it, and it is masked", () => {
  const value = fc
    .string({ unit: fc.constantFrom(..."zq !#;'\"\\$`()=é&|@/%\u00a0"), maxLength: 12 })
    .map((text) => `~${text}qz~`);
  const place = fc.constantFrom(`user-id=${V}`, `user-id="${V}"`, `user-id='${V}'`, `user-id = ${V}`);
  holds(
    fc.property(value, place, fc.constantFrom("", "gst-launch-1.0 -e "), (text, typed, start) => {
      const { pipeline } = read(`pipeline = ${start}rtspsrc ${typed} latency=5 ${END}`, text);
      const [source, ...rest] = listElements(pipeline);
      expect([source.properties, rest.length]).toEqual([{ "user-id": text, latency: "5" }, 2]);
      expect(redact(pipeline)).toMatch(/^rtspsrc user-id ?= ?"\*\*\*" latency=5 !/);
    }),
  );
});

test.each([
  [`rtsp://op:${V}@camera/a`, "p@s/s #1", "rtsp://op:p%40s%2Fs%20%231@camera/a"],
  [`rtsp://${V}@camera/a`, "op:a:b@", "rtsp://op:a%3Ab%40@camera/a"],
  [
    `srt://camera:9000?passphrase=${V}&mode=caller`,
    "x&y=z-heron",
    "srt://camera:9000?passphrase=x%26y%3Dz-heron&mode=caller",
  ],
  [`rtsp://${V}/a`, "camera7:554", "rtsp://camera7:554/a"],
  [V, "rtsp://op:a%40b@camera8/a?b=c", "rtsp://op:a%40b@camera8/a?b=c"],
])("%s with %s is %s", (typed, value, url) => {
  expect(listElements(read(`pipeline = rtspsrc location=${typed} ${END}`, value).pipeline)[0].properties.location).toBe(
    url,
  );
  expect(listElements(read(`pipeline = ${typed} ${END}`, value).pipeline)[0].properties.uri).toBe(url);
});

test("a word may stand in caps and in a pasted sink, and nothing else may become syntax", () => {
  const rate = `pipeline = videotestsrc ! video/x-raw,framerate=${V} ! jpegenc ! rtpjpegpay`;
  expect(read(rate, "17/1").pipeline).toContain("framerate=17/1 !");
  const sink = read(`pipeline = fakesrc ${END} ! udpsink host=${V} port=5600`, "fd00::77");
  expect(sink.config.streams[0].destinations).toEqual([{ host: "fd00::77", port: 5600 }]);
  for (const [text, value, cause] of [
    [rate, "1/1 ! filesink", "is not a single word"],
    [`pipeline = fakesrc ! ${V} ${END}`, "tee ! filesink", "is not a single word"],
    [`pipeline = rtspsrc user-pw=${V} ${END}`, "one\ntwo", "holds a line break"],
    [`pipeline = rtspsrc user-pw=${V} ${END}`, "one-two\\", "ends in a backslash"],
  ]) {
    expect(read(text, value)).toMatchObject({ config: undefined, said: expect.stringContaining(`RIG_VALUE ${cause}`) });
  }
});

test("a long value that is refused is masked before it is cut short", () => {
  expect(read(`[api]\nport = ${V}`, "heron".repeat(20)).said).toContain('"***" is not');
});

test("a password with a space is masked whole, also after a key that masks its first word", () => {
  read(`[discovery]\nname = ${V}`, "grey egret");
  expect(redact("user-pw=grey egret failed")).toBe("user-pw=*** failed");
});
