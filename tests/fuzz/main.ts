/**
 * Runs every property test on many more inputs, a process a file. Arguments pick files by a part of their path.
 * A property stops after FUZZ_RUNS inputs or FUZZ_SECONDS. FUZZ_SEED repeats an earlier run.
 */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT } from "../support/processes";

const { FUZZ_RUNS = "100000", FUZZ_SECONDS = "10", FUZZ_SEED = String(Date.now() % 2 ** 31) } = process.env;
/** Seconds that a property may overrun before it counts as hung. */
const GRACE_S = 60;

async function fuzz(file, tally) {
  writeFileSync(tally, "");
  const limit = (Number(FUZZ_SECONDS) + GRACE_S) * 1000;
  const properties = readFileSync(join(ROOT, file), "utf8").split("holds(").length;
  const child = Bun.spawn([process.execPath, "test", `./${file}`], {
    cwd: ROOT,
    env: { ...process.env, FUZZ_RUNS, FUZZ_SECONDS, FUZZ_SEED, FUZZ_TALLY: tally },
    stdout: "ignore",
    stderr: "pipe",
    // A test's own timeout cannot interrupt a parser that loops.
    timeout: limit * properties,
    killSignal: "SIGKILL",
  });
  const [output, code] = await Promise.all([child.stderr.text(), child.exited]);
  const inputs = readFileSync(tally, "utf8")
    .split("\n")
    .reduce((sum, count) => sum + Number(count), 0);
  const verdict = child.signalCode ? `ended by ${child.signalCode}` : code === 0 ? "ok" : "FAILED";
  console.log(`${file.padEnd(50)} ${String(inputs).padStart(9)} inputs  ${verdict}`);
  if (code !== 0) console.error(output);
  return { inputs, failed: code !== 0 };
}

const wanted = process.argv.slice(2);
const files = Array.from(new Bun.Glob("tests/**/*.property.test.ts").scanSync(ROOT))
  .filter((file) => wanted.length === 0 || wanted.some((part) => file.includes(part)))
  .sort();
console.log(`FUZZ_SEED=${FUZZ_SEED} FUZZ_RUNS=${FUZZ_RUNS} FUZZ_SECONDS=${FUZZ_SECONDS}`);
const folder = mkdtempSync(join(tmpdir(), "ros3d-fuzz-"));
const results = [];
for (const file of files) results.push(await fuzz(file, join(folder, "tally")));
rmSync(folder, { recursive: true });

const failures = results.filter(({ failed }) => failed).length;
const inputs = results.reduce((sum, result) => sum + result.inputs, 0);
console.log(`${inputs} inputs in ${files.length} files, ${failures} failed`);
process.exitCode = failures > 0 || files.length === 0 ? 1 : 0;
