/** MAVSDK reads the file's numbers with stoi, stoll and stof, each of which throws on what its type does not hold. */
import { expect, test } from "bun:test";
import fc from "fast-check";
import { definitionOf } from "../../../../src/features/mavlink/definition";
import { parametersOf } from "../../../../src/features/mavlink/parameters";
import { holds } from "../../../support/property";

const FLT_MAX = 3.4028234663852886e38;
const FLT_MIN = 2 ** -126;

const fileOf = (control) => definitionOf("left", parametersOf([{ name: "a.b", ...control }]));

function attributesOf(control) {
  const [tag] = fileOf(control).match(/<parameter .*>/);
  const { name, ...rest } = Object.fromEntries(Array.from(tag.matchAll(/(\w+)="(.*?)"/g), (match) => match.slice(1)));
  return rest;
}

const isWhole = (bits) => (text) => /^-?\d+$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
const READS = {
  int32: isWhole(32),
  uint32: isWhole(32),
  int64: isWhole(64),
  float: (text) => text === "0" || (Math.abs(text) > FLT_MIN && Math.abs(text) < FLT_MAX),
};

test.each([
  ["openh264enc's bitrate", "integer", [0, 128_000, 2 ** 32 - 1], "int64 0 128000 4294967295"],
  ["a gint", "integer", [-(2 ** 31), -1, 2 ** 31 - 1], "int32 -2147483648 -1 2147483647"],
  ["a guint64 at its most", "integer", [0, 2 ** 64, 2 ** 64], "int64 0 9007199254740991 9007199254740991"],
  ["a gint64", "integer", [-(2 ** 63), 0, 2 ** 63], "int64 -9007199254740991 0 9007199254740991"],
  ["a gdouble", "number", [-Number.MAX_VALUE, 1e300, Number.MAX_VALUE], "float -3.4e+38 3.4e+38 3.4e+38"],
  ["a gdouble above 0", "number", [2.2250738585072014e-308, 0.5, 1], "float 1.2e-38 0.5 1"],
  ["a gfloat below 0", "number", [-FLT_MAX, -1, -FLT_MIN], "float -3.4e+38 -1 -1.2e-38"],
  ["a value next to 0", "number", [0, 1e-40, 1], "float 0 0 1"],
  ["a value that is no number", "number", [0, null, 1], "float 0 0 1"],
])("the file has the type, least, default and most of %s", (_, kind, [min, value, max], expected) => {
  const written = attributesOf({ type: kind, min, value, max });
  expect([written.type, written.min, written.default, written.max].join(" ")).toBe(expected);
});

test("whatever a control's numbers, MAVSDK can read them, and the least is not above the most", async () => {
  const ends = fc.tuple(fc.double({ noNaN: true }), fc.double({ noNaN: true }));
  await holds(
    fc.asyncProperty(fc.constantFrom("integer", "number"), ends, fc.double(), async (kind, [a, b], value) => {
      const { type, ...numbers } = attributesOf({ type: kind, min: Math.min(a, b), max: Math.max(a, b), value });
      expect(Object.values(numbers).filter(READS[type])).toHaveLength(3);
      expect(Number(numbers.min)).toBeLessThanOrEqual(Number(numbers.max));
    }),
  );
});

test("a menu's default is always one of its choices, so a menu with none is left out", () => {
  expect(attributesOf({ type: "enum", value: "gone", choices: ["a", "b"] })).toEqual({ type: "uint32", default: "0" });
  expect(fileOf({ type: "enum", value: "", choices: [] })).not.toContain("<parameter ");
});
