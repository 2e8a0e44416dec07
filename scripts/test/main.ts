/**
 * Runs the test files side by side, and counts their tests on its last line. Arguments pick files by a part of their
 * path. TEST_JOBS sets how many processes run at once.
 */
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { type Job, jobsAtOnce, plan } from "./plan";
import { runJob } from "./run";
import { addUp, summaryOf, type Tally } from "./tally";

const root = join(import.meta.dir, "../..");
const wanted = process.argv.slice(2);
const queue = plan(Array.from(new Bun.Glob("tests/**/*.test.ts").scanSync(root)), wanted);
const unmatched = wanted.filter(
  (part) =>
    plan(
      queue.flatMap(({ files }) => files),
      [part],
    ).length === 0,
);
if (unmatched.length > 0) {
  console.error(`No test file has "${unmatched.join('" or "')}" in its path.`);
  process.exit(2);
}

const tallies: Tally[] = [];

async function work(jobs: Job[]): Promise<void> {
  for (let job = jobs.shift(); job; job = jobs.shift()) {
    const began = performance.now();
    const { output, tally } = await runJob(job, root);
    const seconds = Math.round((performance.now() - began) / 1000);
    console.log(`${output.trim()}\n${job.name} took ${seconds} s\n`);
    tallies.push(tally);
  }
}

const atOnce = jobsAtOnce(availableParallelism(), process.env.TEST_JOBS);
const together = queue.filter(({ alone }) => !alone);
await Promise.all(Array.from({ length: atOnce }, () => work(together)));
await work(queue.filter(({ alone }) => alone));
const total = addUp(tallies);
console.log(summaryOf(total));
process.exitCode = total.failures.length > 0 ? 1 : 0;
