import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Job } from "./plan";
import { type Tally, tallyOf } from "./tally";

/** The preload's default timeout reaches only the first file of a process. */
const TEST_TIMEOUT_MS = 60_000;
/** A test's own timeout cannot interrupt code that loops. */
const JOB_TIMEOUT_MS = 900_000;

/** Runs one `bun test`. Its output goes to a file, since a process that it left behind would hold a pipe open. */
export async function runJob(job: Job, root: string): Promise<{ output: string; tally: Tally }> {
  const folder = mkdtempSync(join(tmpdir(), "ros3d-test-"));
  const reportFile = join(folder, "report.xml");
  const outputFile = join(folder, "output");
  const output = openSync(outputFile, "a");
  try {
    const options = [`--timeout=${TEST_TIMEOUT_MS}`, "--reporter=junit", `--reporter-outfile=${reportFile}`];
    const command = [process.execPath, "test", ...options, ...job.files.map((file) => `./${file}`)];
    const child = Bun.spawn(job.isolated ? ["sh", "scripts/isolated.sh", ...command] : command, {
      cwd: root,
      stdio: ["ignore", output, output],
      timeout: JOB_TIMEOUT_MS,
      killSignal: "SIGKILL",
    });
    const code = await child.exited;
    const report = existsSync(reportFile) ? readFileSync(reportFile, "utf8") : "";
    return { output: readFileSync(outputFile, "utf8"), tally: tallyOf(job.name, report, code) };
  } finally {
    closeSync(output);
    rmSync(folder, { recursive: true, force: true });
  }
}
