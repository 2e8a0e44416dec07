/** All that `check` finds out about one stream. */

import { UserError } from "../../common/base/errors";
import type { Examination, Findings } from "../../common/channel/jobs";
import { assemble } from "../assemble";
import { describeControls } from "../controls";
import { adviseOn } from "../diagnose/advice";
import { lint } from "../diagnose/lint";
import type { Pipeline } from "../gst/pipeline";
import { encoderOf, reportOn } from "./track-report";
import { type Observed, runTrial } from "./trial";

function checkAdaptiveBitrate(pipeline: Pipeline, { min, max }: { min: number; max: number }): void {
  const bitrate = describeControls(pipeline, undefined).find(({ bits_per_unit }) => bits_per_unit);
  if (!bitrate) throw new UserError("adaptive_bitrate needs an encoder with a bitrate property, and there is none");
  const [least, most] = [bitrate.min ?? 0, bitrate.max ?? Infinity].map(
    (bound) => (bound * (bitrate.bits_per_unit ?? 1)) / 1000,
  );
  if (min < (least as number) || max > (most as number)) {
    throw new UserError(
      `adaptive_bitrate ${min}-${max} goes beyond ${bitrate.name}, which takes ${least} to ${most} kbit/s`,
    );
  }
}

export function examine({
  pipeline: description,
  controls,
  adaptive_bitrate,
  timeoutSeconds,
  watchSeconds,
}: Examination): Findings {
  const findings: Findings = { tracks: [], problems: [] };
  const attempt = <Result>(step: () => Result): Result | undefined => {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      for (const message of error.message.split("\n")) findings.problems.push({ severity: "error", message });
    }
  };
  const assembled = attempt(() => assemble(description, { dryRun: true }));
  if (!assembled) return findings;
  findings.problems.push(...lint(description));
  for (const control of controls ?? []) attempt(() => describeControls(assembled.pipeline, [control]));
  if (adaptive_bitrate) attempt(() => checkAdaptiveBitrate(assembled.pipeline, adaptive_bitrate));
  const trial = attempt(() => runTrial(assembled, timeoutSeconds, watchSeconds));
  if (!trial) return findings;
  for (const message of trial.warnings) findings.problems.push({ severity: "warning", message });
  for (const [index, track] of assembled.tracks.entries()) {
    const report = reportOn(track, trial.seen[index] as Observed);
    findings.tracks.push(report);
    findings.problems.push(...adviseOn(report, encoderOf(track)));
  }
  return findings;
}
