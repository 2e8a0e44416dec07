import { expect, test } from "bun:test";
import { resolve } from "node:path";
import { bareUrlOf } from "../../../../src/media/pipeline/sources";

test.each(["/films/a.mp4", "./a.mp4", "../films/a.mp4"])("the path %s is a file's URL", (path) => {
  expect(bareUrlOf(path)).toBe(`file://${resolve(path)}`);
});
