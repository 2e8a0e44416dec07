import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { MEDIAMTX_GROUP } from "../../../scripts/test/mediamtx";
import { jobsAtOnce, plan } from "../../../scripts/test/plan";
import { runJob } from "../../../scripts/test/run";
import { summaryOf } from "../../../scripts/test/tally";
import { temporaryFolder } from "../../support/cleanup";

async function summaryFor(source) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "a.test.ts"), `import { describe, test } from "bun:test";\n${source}`);
  const { tally } = await runJob({ name: "a.test.ts", files: ["a.test.ts"], isolated: false }, folder);
  return summaryOf(tally).split("\n");
}

test("slow files start first, each in a namespace, and the unit tests share a process with none", () => {
  const files = ["e2e/cron", "unit/a", "e2e/soak", "unit/b"].map((name) => `tests/${name}.test.ts`);
  expect(plan(files, [])).toMatchObject([
    { files: [files[1], files[3]], isolated: false },
    { files: [files[2]], isolated: true, alone: true },
    { files: [files[0]], isolated: true, alone: false },
  ]);
  expect(plan(files, ["cron", "./tests/unit/b"]).map((job) => job.files)).toEqual([[files[3]], [files[0]]]);
});

test("the number of jobs follows the cores up to a bound, unless it is set", () => {
  expect([jobsAtOnce(1), jobsAtOnce(2), jobsAtOnce(64), jobsAtOnce(64, "1")]).toEqual([2, 3, 8, 1]);
  expect(() => jobsAtOnce(2, "0")).toThrow("TEST_JOBS");
});

test("a failure is named with its error and place, and a skip or a todo is a failure", async () => {
  const source = `test("good", () => {}); test("a <bad> one", () => { throw new Error("no"); });
    test("slow", () => Bun.sleep(200), 10); test.skip("left out", () => {}); test.todo("later");`;
  expect(await summaryFor(source)).toEqual([
    "Failed: a.test.ts: a <bad> one",
    "    Error: no",
    expect.stringMatching(/ at a\.test\.ts:2:/),
    "Failed: a.test.ts: slow",
    "    test timed out",
    expect.stringContaining("left out (skipped"),
    expect.stringContaining("later (skipped"),
    expect.stringMatching(/^In short: a.test.ts: a <bad> one: Error: no \| a.test.ts: slow: test timed out \| /),
    "1 passed, 4 failed",
  ]);
});

test("a skip for want of MediaMTX is counted apart, with the reason", async () => {
  expect(await summaryFor(`describe.skip("${MEDIAMTX_GROUP}", () => test("relay", () => {}));`)).toEqual([
    expect.stringContaining("MediaMTX is not installed"),
    "0 passed, 0 failed, 1 skipped",
  ]);
});

test.each([
  ["does not load", 'import "./nothing";'],
  ["has no tests", ""],
  ["exits early", 'test("leaves", () => process.exit(0));'],
])("a file that %s is a failure", async (_what, source) => {
  expect((await summaryFor(source)).at(-1)).toBe("0 passed, 1 failed");
});
