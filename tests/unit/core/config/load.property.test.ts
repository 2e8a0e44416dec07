import { expect, test } from "bun:test";
import fc from "fast-check";
import { decodeText } from "../../../../src/core/config/file";
import { DEFAULT_PIPELINE } from "../../../../src/core/config/keys";
import { parseConfig } from "../../../support/config";
import { holds } from "../../../support/property";

const PIPELINE = 'videotestsrc ! video/x-raw,width=2 ; video/x-raw ! textoverlay text="é #1 ; it\'s" ! rtpvrawpay';
/** Each key with spellings of one value, the clean one first. */
const FILE = {
  main: {
    pipeline: [PIPELINE],
    keepalive: ["30", "30s", "0.5 min", "30000ms"],
    on_demand: ["false", "No", "OFF", "0"],
  },
  api: { view_token: ["a#b;c"], allow_targets: ["10.0.0.0/8,fd00::/8", "10.0.0.0/8; fd00::/8;"] },
  discovery: { name: ["Caméra 2"], enabled: ["true", "yes", "On"] },
};

const style = fc.record({
  letters: fc.constantFrom(
    String,
    (name) => name.toUpperCase(),
    (name) => name.replaceAll("_", "-"),
  ),
  indent: fc.constantFrom("", "  ", "\t"),
  equals: fc.constantFrom("=", " = ", ":", ": ", "\t=\t"),
  quote: fc.constantFrom("", '"'),
  after: fc.constantFrom("", "  ", " # it's a note", ' ; "a" = b!', "\n", "\n; a=b", "\n  # [main]"),
  spelling: fc.nat(),
});
const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  (text) => Buffer.from(text, "latin1"),
];

function write(nextStyle) {
  const lines = Object.entries(FILE).flatMap(([section, keys]) => {
    const heading = nextStyle();
    return [
      `${heading.indent}[${heading.letters(section)}]${heading.after}`,
      ...Object.entries(keys).map(([key, spellings]) => {
        const { letters, indent, equals, quote, after, spelling } = nextStyle();
        return indent + letters(key) + equals + quote + spellings[spelling % spellings.length] + quote + after;
      }),
    ];
  });
  return lines.join("\n");
}

function meaningOf(text) {
  const { config, problems } = parseConfig(text, "rig.ini");
  expect(problems.filter(({ severity }) => severity !== "info")).toEqual([]);
  return { ...config, streams: config.streams.map((stream) => ({ ...stream, origin: "" })) };
}

const CLEAN = write(() => ({ letters: String, indent: "", equals: "=", quote: "", after: "", spelling: 0 }));

test("every way of saving and spelling a file gives the clean file's result", () => {
  const expected = meaningOf(CLEAN);
  expect(expected.streams[0].pipeline).toBe(PIPELINE);
  const styles = fc.array(style, { minLength: 10, maxLength: 10 });
  holds(
    fc.property(styles, fc.constantFrom("\n", "\r\n", "\r"), fc.constantFrom(...ENCODINGS), (all, newline, encode) => {
      const left = [...all];
      expect(meaningOf(decodeText(encode(write(() => left.pop()).replaceAll("\n", newline))))).toEqual(expected);
    }),
  );
});

test("a damaged file never gives the test pattern silently", () => {
  const damage = fc.tuple(
    fc.nat(CLEAN.length),
    fc.nat(4),
    fc.string({ unit: fc.constantFrom(..."[]=#;\\\"' \nx!"), maxLength: 3 }),
  );
  holds(
    fc.property(damage, ([at, cut, added]) => {
      const { config, problems } = parseConfig(CLEAN.slice(0, at) + added + CLEAN.slice(at + cut), "rig.ini");
      const isSilent = problems.every(({ severity }) => severity === "info");
      expect(isSilent && config.streams[0].pipeline === DEFAULT_PIPELINE).toBe(false);
    }),
    2000,
  );
});

test("any text gives a config or an error, and each problem names the file", () => {
  const pieces = [
    ..."[]=:#;\\\"'{}.,! \n\n",
    "[main]\n",
    "[stream.a]\n",
    "pipeline=",
    "port=",
    "1",
    "__proto__",
    "'''",
  ];
  const text = fc.oneof(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 25 }), fc.string({ unit: "binary" }));
  holds(
    fc.property(text, fc.constantFrom("rig.ini", "rig.toml"), (typed, file) => {
      const { config, problems } = parseConfig(typed, file);
      expect(config === undefined).toBe(problems.some(({ severity }) => severity === "error"));
      for (const { message } of problems) expect(message).toStartWith(file);
    }),
    5000,
  );
});
