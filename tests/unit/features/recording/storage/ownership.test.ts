import { expect, test } from "bun:test";
import { Ownership } from "../../../../../src/features/recording/storage/ownership";
import { temporaryFolder } from "../../../../support/cleanup";

const WRITERS = ["a1", "a2", "b", "c"];

/** Returns a function that has a writer record in one folder, and says whose footage it then takes for its own. */
function sharedFolder() {
  const folder = temporaryFolder();
  return async (writer) => {
    const ownership = new Ownership(folder, { writer, key: "9918" });
    await ownership.enrol();
    return WRITERS.filter((each) => ownership.has(each));
  };
}

test("a device keeps the footage of its earlier ids", async () => {
  const record = sharedFolder();
  expect(await record("a1")).toEqual(["a1"]);
  expect(await record("a2")).toEqual(["a1", "a2"]);
  expect(await record("a2")).toEqual(["a1", "a2"]);
});

test("devices that take turns in one folder, with one port, each keep to their own", async () => {
  const record = sharedFolder();
  for (const writer of ["a1", "a2", "b"]) await record(writer);
  expect(await record("a2")).toEqual(["a1", "a2"]);
  expect(await record("b")).toEqual(["b"]);
  expect(await record("c")).toEqual(["c"]);
});
