/** Counts the tests in Bun's JUnit reports. */
import { MEDIAMTX_GROUP, MEDIAMTX_MISSING } from "./mediamtx";

export interface Tally {
  passed: number;
  /** Each has its name, and below that what went wrong, since a log that is cut keeps only its end. */
  failures: string[];
  /** For want of MediaMTX. Any other skip is a failure. */
  skipped: number;
}

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", "#10": "\n" };
const MAX_DETAIL_LINES = 30;
const MAX_GIST_LENGTH = 400;

function unescaped(text: string): string {
  return text.replace(/&(#?\w+);/g, (whole, entity: string) => ENTITIES[entity] ?? whole);
}

function attribute(attributes: string, name: string): string {
  return unescaped(attributes.match(new RegExp(` ${name}="([^"]*)"`))?.[1] ?? "");
}

/** A timeout has a message alone. Any other failure has it as its text too, with the place. */
function detailsOf(failure: string): string[] {
  const text = unescaped(failure.match(/>([^<]+)<\//)?.[1] ?? "") || attribute(failure, "message");
  const lines = text.split("\n").filter((line) => line.trim());
  return lines.slice(0, MAX_DETAIL_LINES).map((line) => `    ${line}`);
}

export function tallyOf(job: string, report: string, exitCode: number): Tally {
  const tally: Tally = { passed: 0, failures: [], skipped: 0 };
  for (const [, attributes = "", body = ""] of report.matchAll(/<testcase( [^>]*?)(?:\/>|>(.*?)<\/testcase>)/gs)) {
    const test = `${attribute(attributes, "file") || job}: ${attribute(attributes, "name")}`;
    if (/<(failure|error)\b/.test(body)) tally.failures.push([test, ...detailsOf(body)].join("\n"));
    else if (!body.includes("<skipped")) tally.passed++;
    else if (attribute(attributes, "classname").includes(MEDIAMTX_GROUP)) tally.skipped++;
    else tally.failures.push(`${test} (skipped, which counts as a failure)`);
  }
  if (tally.failures.length > 0) return tally;
  // A file that fails to load has no test to count.
  if (exitCode !== 0) tally.failures.push(`${job}: exited with ${exitCode}`);
  else if (tally.passed + tally.skipped === 0) tally.failures.push(`${job}: has no tests`);
  return tally;
}

export function addUp(tallies: Tally[]): Tally {
  return {
    passed: tallies.reduce((sum, { passed }) => sum + passed, 0),
    failures: tallies.flatMap(({ failures }) => failures),
    skipped: tallies.reduce((sum, { skipped }) => sum + skipped, 0),
  };
}

export function summaryOf({ passed, failures, skipped }: Tally): string {
  const lines = failures.map((failure) => `Failed: ${failure}`);
  const gistOf = (failure: string): string => failure.split(/\n */, 2).join(": ").slice(0, MAX_GIST_LENGTH);
  // Some CI systems show no more than the last two lines.
  if (failures.length > 0) lines.push(`In short: ${failures.map(gistOf).join(" | ")}`);
  const counts = `${passed} passed, ${failures.length} failed`;
  if (skipped === 0) return [...lines, counts].join("\n");
  return [...lines, `Skipped: ${MEDIAMTX_MISSING}`, `${counts}, ${skipped} skipped`].join("\n");
}
