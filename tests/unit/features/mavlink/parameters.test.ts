import { expect, test } from "bun:test";
import { definitionOf, versionOf } from "../../../../src/features/mavlink/definition";
import { parametersOf, wantedValue, wireValueOf } from "../../../../src/features/mavlink/parameters";

const whole = (name, more = {}) => ({ name, type: "integer", value: 1, min: 0, max: 9, ...more });

test("ids are short, distinct, and none of those that a ground station has a meaning for", () => {
  const names = ["a.b-c", "a.b_c", "a-b.c", "cam.mode", "left.exposure_time_absolute", "right.exposure_time_absolute"];
  const ids = parametersOf(names.map((name) => whole(name))).map(({ id }) => id);
  expect(new Set(ids).size).toBe(names.length);
  for (const id of ids) expect(id).toMatch(/^(?!CAM_)\w{1,15}$/);
});

test.each([
  ["int32", { value: -5, min: -9 }],
  ["int64", { value: 4e9, max: 2 ** 32 - 1 }],
  ["int64", { value: -(2 ** 40), min: -(2 ** 63), max: 2 ** 63 }],
  ["float", { type: "number", value: 0.123456789, max: 0.123456789 }],
  ["bool", { type: "boolean", value: true }],
  ["uint32", { type: "enum", value: "b", choices: ["a", "b"] }],
  ["string", { type: "string", value: "Höhe" }],
])("a value survives the wire as %s", (type, more) => {
  const [parameter] = parametersOf([whole("a.b", more)]);
  expect([parameter.type, wantedValue(parameter, wireValueOf(parameter))]).toEqual([type, more.value]);
});

test("a choice past the list, a boolean of 2 and text for a number are no values", () => {
  const [choice, flag, number] = parametersOf([
    whole("a", { type: "enum", choices: ["x"] }),
    whole("b", { type: "boolean" }),
    whole("c"),
  ]);
  const two = (paramType) => ({ paramType, paramValue: Buffer.concat([Buffer.of(2)], 128) });
  expect([wantedValue(choice, two(5)), wantedValue(flag, two(1)), wantedValue(number, two(11))]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

test("a driver's text stays text in the file, and a text control's value stays out of it", () => {
  const controls = [
    whole("a.b", { type: "enum", choices: ['<"50 & 60">\x01'] }),
    whole("a.c", { type: "string", value: "private" }),
  ];
  const file = definitionOf("left", parametersOf(controls));
  expect(file).toContain('<option name="&lt;&quot;50 &amp; 60&quot;&gt; " value="0"/>');
  expect(file).not.toContain("private");
});

test("the file's version follows a control's range, and not its value", () => {
  const [first, moved, widened] = [{}, { value: 2 }, { max: 10 }].map((more) =>
    versionOf(parametersOf([whole("a.b", more)])),
  );
  expect([moved === first, widened === first]).toEqual([true, false]);
});
