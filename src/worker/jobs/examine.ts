/** All that `check` finds out about one stream. */

import { UserError } from "../../common/base/errors";
import type { Examination, Findings } from "../../common/channel/jobs";
import { readsFiles } from "../../common/pipeline/sources";
import { assemble } from "../assemble";
import { describeControls } from "../controls";
import { adviseOn } from "../diagnose/advice";
import { lint } from "../diagnose/lint";
import type { Element } from "../gst/element";
import { encoderOf } from "../upstream";
import { adviseOnFiles } from "./file-advice";
import { assembleRendition, examineRenditions } from "./rendition-trial";
import { adviseOnTiming } from "./timing-advice";
import { reportOn } from "./track-report";
import { type Observed, runTrial } from "./trial";

function checkAdaptiveBitrate(elements: Element[], { min, max }: { min: number; max: number }): void {
  const bitrate = describeControls(elements, undefined).find(({ bits_per_unit }) => bits_per_unit);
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

export async function examine({
  pipeline: description,
  controls,
  adaptive_bitrate,
  renditions,
  transcode,
  timeoutSeconds,
  watchSeconds,
}: Examination): Promise<Findings> {
  const findings: Findings = { tracks: [], renditions: [], problems: [] };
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
  for (const control of controls ?? []) attempt(() => describeControls(assembled.elements, [control]));
  if (adaptive_bitrate) attempt(() => checkAdaptiveBitrate(assembled.elements, adaptive_bitrate));
  findings.problems.push(...(await adviseOnFiles(assembled.elements)));
  const trial = attempt(() => runTrial(assembled, timeoutSeconds, watchSeconds));
  if (!trial) return findings;
  for (const message of trial.warnings) findings.problems.push({ severity: "warning", message });
  for (const [index, track] of assembled.tracks.entries()) {
    const seen = trial.seen[index] as Observed;
    const report = reportOn(track, seen);
    findings.tracks.push(report);
    findings.problems.push(...adviseOn(report, encoderOf(track), transcode));
    const isPaced = !trial.live || assembled.tracks.length > 1;
    findings.problems.push(...adviseOnTiming(track, seen, isPaced, readsFiles(description)));
  }
  const hasVideo = trial.seen.some(({ format }) => format.media === "video");
  for (const { name } of hasVideo ? [] : renditions.filter(({ streams }) => streams)) {
    findings.problems.push({ severity: "error", message: `rendition "${name}" names this stream, which has no video` });
  }
  const sound = renditions.filter((each) => hasVideo && (!each.pipeline || attempt(() => [assembleRendition(each)])));
  if (sound.length === 0) return findings;
  // The camera opens only once.
  assembled.pipeline.halt();
  const tried = attempt(() => examineRenditions(description, sound, timeoutSeconds));
  findings.renditions = tried?.renditions ?? [];
  findings.problems.push(...(tried?.problems ?? []));
  return findings;
}
