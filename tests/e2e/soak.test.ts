import { expect, test } from "bun:test";
import { join } from "node:path";
import { ROOT, run } from "../support/processes";

test("the short soak passes: every fault twice, with viewers coming and going", async () => {
  const soak = ["sh", join(ROOT, "scripts/isolated.sh"), process.execPath, join(ROOT, "tests/soak/main.ts")];
  const { code, stdout, stderr } = await run(soak, { env: { SOAK_SECONDS: "0", SOAK_SEED: "9918" } });
  if (code !== 0) throw new Error(`${stderr.match(/^The soak failed.*/m)}\n${stderr}\n${stdout}`);
  expect(stdout).toContain("The soak passed.");
}, 480_000);
