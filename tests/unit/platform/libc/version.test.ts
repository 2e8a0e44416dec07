import { expect, test } from "bun:test";
import { explainOldLibraries, glibcVersion } from "../../../../src/platform/libc/version";

test("the version of glibc is the one that getconf gives", () => {
  expect(`glibc ${glibcVersion()}\n`).toBe(Bun.spawnSync(["getconf", "GNU_LIBC_VERSION"]).stdout.toString());
});

test("old libraries are named as the cause where they are, and not otherwise", () => {
  expect(explainOldLibraries("cannot open", "2.27")).toContain("needs glibc 2.30, and this system has 2.27");
  expect(explainOldLibraries("libstdc++.so.6: version `GLIBCXX_3.4.26' not found", "2.31")).toContain("GLIBCXX_3.4.26");
  expect(explainOldLibraries("failed to map segment from shared object", "2.36")).toBeUndefined();
});
