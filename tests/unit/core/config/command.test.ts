import { afterEach, expect, test } from "bun:test";
import { homedir } from "node:os";
import fc from "fast-check";
import { writeConfig } from "../../../../src/core/config/write";
import { parseConfig } from "../../../support/config";

const PIPED = "fdsrc ! h264parse ! rtph264pay";
const ini = (command, pipeline = PIPED) =>
  parseConfig(`[main]\ncommand = ${command}\npipeline = ${pipeline}\n`, "rig.ini");
const toml = (command) => parseConfig(`[main]\ncommand = ${command}\npipeline = "${PIPED}"\n`, "rig.toml");
const wordsOf = ({ config }) => config.streams[0].command;

afterEach(() => delete process.env.CAMERA_LABEL);

test.each([
  "cam -o - --name 'left eye' \"a 'b'\" c\\ d",
  "cam '' \"\" last",
  "'/opt/my cam' 'a|b;c' \"x > y\" \\; '$HOME' \"\\$HOME\"",
  'cam \'C:\\temp\\new\' "say \\"hi\\"" a#b',
  "cam -vf drawtext=text='a b':x=1,scale=2:2 ' '",
  "cam a'b c'd",
])("%s is split as sh splits it", (text) => {
  const printed = Bun.spawnSync(["sh", "-c", `printf '%s\\0' ${text}`]).stdout.toString();
  expect(wordsOf(ini(text))).toEqual(printed.split("\0").slice(0, -1));
});

test("it goes on over indented lines and backslashes, ends at a comment, and knows the home folder", () => {
  expect(wordsOf(ini("~/cam -a\n    -b key=value \\\n-c # why"))).toEqual([
    `${homedir()}/cam`,
    "-a",
    "-b",
    "key=value",
    "-c",
  ]);
});

test("a TOML array gives exactly its words", () => {
  const word = fc.string({ unit: fc.constantFrom(..."ab '\"\\$`|;#~*é“”’\n") });
  fc.assert(
    fc.property(fc.array(word, { maxLength: 4 }), (words) => {
      expect(wordsOf(toml(JSON.stringify(["cam", ...words])))).toEqual(["cam", ...words]);
    }),
    { seed: 17 },
  );
});

test("a variable's value stays one word, in INI and in a TOML array", () => {
  process.env.CAMERA_LABEL = "a 'b' | c";
  const reference = "$".concat("{CAMERA_LABEL}");
  expect(wordsOf(ini(`cam --label=${reference}`))).toEqual(["cam", "--label=a 'b' | c"]);
  expect(wordsOf(toml(`["cam", "${reference}"]`))).toEqual(["cam", "a 'b' | c"]);
});

test.each([
  ["cam | filter", "sh -c"],
  ["cam 2>/dev/null", '">" means nothing'],
  ["cam $(id)", '"$(" means nothing'],
  ["cam $DEVICE", "nothing replaces $DEVICE"],
  ['cam "$DEVICE"', "nothing replaces $DEVICE"],
  ["cam 'open", "a quote is not closed"],
  ["LEVEL=3 cam", 'put "env" in front'],
  ["", "names no program"],
])("%j is refused", (text, cause) => {
  expect(ini(text).problems).toEqual([{ severity: "error", message: expect.stringContaining(cause) }]);
});

test("a command that nothing reads is not run", () => {
  const loaded = ini("anything | at all", "videotestsrc ! x264enc ! rtph264pay");
  expect(wordsOf(loaded)).toBeUndefined();
  expect(loaded.problems).toEqual([{ severity: "warning", message: expect.stringContaining("nothing reads it") }]);
});

test("a command runs on demand, and standard input always", () => {
  const piped = parseConfig(`[main]\npipeline = ${PIPED}\n`, "rig.ini");
  expect([ini("cam"), piped].map(({ config }) => config.streams[0].on_demand)).toEqual([true, false]);
});

test.each([
  [
    "pi@cam:~ $ rpicam-vid -t 0 -o - | gst-launch-1.0 -e fdsrc ! h264parse ! rtph264pay",
    ["rpicam-vid", "-t", "0", "-o", "-"],
  ],
  [`cam 'a b' 2>/dev/null | buffer | gst-launch-1.0 ${PIPED}`, ["sh", "-c", "cam 'a b' 2>/dev/null | buffer"]],
  [`LEVEL=3 cam | gst-launch-1.0 ${PIPED}`, ["env", "LEVEL=3", "cam"]],
])("the two lines that answer %s can be pasted", (pasted, command) => {
  for (const [file, value] of [
    ["rig.ini", pasted],
    ["rig.toml", JSON.stringify(pasted)],
  ]) {
    const [{ message }] = parseConfig(`[main]\npipeline = ${value}\n`, file).problems;
    const { config } = parseConfig(`[main]\n${message.match(/(?<=`)\w+ = [^`]+/g).join("\n")}\n`, file);
    expect(config.streams[0]).toMatchObject({ command, pipeline: PIPED });
  }
});

test.each(["rig.ini", "rig.toml"])("the controls that init writes to %s are read back", (file) => {
  const controls = ["encoder.bitrate", "camera.brightness", "camera.auto_exposure"];
  const text = writeConfig(
    [{ note: "", pipeline: "v4l2src ! x264enc ! rtph264pay", controls, works: true }],
    "t0ken",
    file.endsWith("toml"),
  );
  expect(parseConfig(text, file).config.streams[0].controls).toEqual(controls);
});
