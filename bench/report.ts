/** Statistics, and the tables that the benchmark prints. */
import { cleanUp } from "../tests/support/cleanup";

export const targets = [];

export function quantile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(fraction * values.length))];
}

export const median = (values) => quantile(values, 0.5);

export function figure(value, unit = "") {
  if (value === undefined || Number.isNaN(value)) return "–";
  return `${Math.abs(value) >= 100 ? Math.round(value) : value.toPrecision(Math.abs(value) >= 10 ? 3 : 2)}${unit}`;
}

export function table(head, rows) {
  console.log(`\n${[head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n")}`);
}

/**
 * Notes a target for the last table. A time is given as a ratio to another of the same run, so that the verdict holds on
 * any machine. With no peer it is not a number, and the target is skipped.
 */
export function target(name, value, { least = -Infinity, most = Infinity }, unit = "x") {
  const verdict = Number.isFinite(value) ? (value >= least && value <= most ? "met" : "MISSED") : "skipped";
  const bound = Number.isFinite(least) ? `≥ ${least}` : `≤ ${most}`;
  // Rounded as the other figures are, a near miss would look the same as its bound.
  const measured = Math.abs(value) < 10 ? value.toFixed(2) + unit : figure(value, unit);
  targets.push([name, bound + unit, measured, verdict]);
}

/** Runs one measurement, and ends all that it started. */
export async function trial(measure) {
  try {
    return await measure();
  } finally {
    await cleanUp();
  }
}
