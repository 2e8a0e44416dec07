import { expect, test } from "bun:test";
import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readSaved, writeSaved } from "../../../../src/features/saved-controls/file";
import { temporaryFolder } from "../../../support/cleanup";

test.each([
  ["", "it is not JSON"],
  ['{"version": 1, "streams": {"left": {"a.b": 1', "it is not JSON"],
  ["null", '"version" is not 1'],
  ['{"version": "1", "streams": {}}', '"version" is not 1'],
  ['{"version": 2, "cameras": []}', "has version 2, and this release reads version 1"],
  ['{"version": 1, "streams": []}', '"streams" is not an object'],
  ['{"version": 1, "streams": {"left": 3}}', 'stream "left" is not an object'],
  ['{"version": 1, "streams": {"left": {"a.b": null}}}', '"a.b" is not a number'],
  ['{"version": 1, "streams": {"left": {"a.b": 1e999}}}', '"a.b" is not a number'],
])("the file %j is refused with its fault", (text, fault) => {
  const path = join(temporaryFolder(), "saved.json");
  writeFileSync(path, text);
  expect(() => readSaved(path)).toThrow(fault);
});

test("a missing file is none, and a folder in its place is refused", () => {
  const path = join(temporaryFolder(), "saved.json");
  expect(readSaved(path)).toBeUndefined();
  mkdirSync(path);
  expect(() => readSaved(path)).toThrow("not a plain file");
});

test("any name comes back as it went, and only a file with a password is closed to other users", async () => {
  const path = join(temporaryFolder(), "new/folder/saved.json");
  const saved = new Map(["__proto__", "constructor"].map((name) => [name, new Map([["text.text", 'a "b"\n']])]));
  const mode = () => statSync(path).mode & 0o777;
  await writeSaved(path, saved);
  expect([readSaved(path), mode()]).toEqual([saved, 0o644 & ~process.umask()]);
  await writeSaved(path, new Map([["left", new Map([["source.location", "rtsp://me:hunter22@camera/"]])]]));
  expect(mode()).toBe(0o600);
});
