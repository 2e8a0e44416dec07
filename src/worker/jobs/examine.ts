/** All that `check` finds out about one stream. */

import { bareUrlOf, readsFiles } from "../../media/pipeline/sources";
import { UserError } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import type { Assembled } from "../assemble";
import { describeControls, deviceFaults } from "../controls";
import { withTrialSource } from "../open";
import type { Examination, Findings } from "../protocol/jobs";
import { encoderOf } from "../upstream";
import { adviseOn } from "./advice";
import { adviseOnFiles } from "./file-advice";
import { lint } from "./lint";
import { assembleRendition } from "./rendition-trial";
import { adviseOnTiming } from "./timing-advice";
import { reportOn } from "./track-report";
import { type Observed, runTrial } from "./trial";

function checkAdaptiveBitrate(
  elements: Element[],
  listed: string[] | undefined,
  { min, max }: { min: number; max: number },
): void {
  const bitrate = describeControls(elements, listed).find(({ bits_per_unit }) => bits_per_unit);
  if (!bitrate)
    throw new UserError(
      listed
        ? "adaptive_bitrate needs an encoder's bitrate among the stream's \"controls\", and there is none"
        : "adaptive_bitrate needs an encoder with a bitrate property, and there is none",
    );
  const inKilobits = (value: number): number => (value * (bitrate.bits_per_unit ?? 1)) / 1000;
  const least = inKilobits(bitrate.min ?? 0);
  const most = inKilobits(bitrate.max ?? Infinity);
  if (min < least || max > most) {
    throw new UserError(
      `adaptive_bitrate ${min}-${max} goes beyond ${bitrate.name}, which takes ${least} to ${most} kbit/s`,
    );
  }
}

function unusedAudioIn(elements: Element[]): string[] {
  const pads = elements.filter(({ factory }) => factory === "rtspsrc").flatMap(({ sourcePads }) => sourcePads);
  if (!pads.some(({ peer, caps }) => !peer && caps.includes("media=(string)audio"))) return [];
  return ["the camera has audio, which this pipeline leaves out; its URL alone as the pipeline passes on both"];
}

export async function examine(examination: Examination): Promise<Findings> {
  const findings: Findings = { tracks: [], soundRenditions: [], problems: [] };
  try {
    await withTrialSource(examination, (assembled) => examineOpen(assembled, examination, findings));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    findings.failure = error.message;
  }
  return findings;
}

async function examineOpen(assembled: Assembled, examination: Examination, findings: Findings): Promise<void> {
  const {
    pipeline: description,
    controls,
    adaptive_bitrate,
    renditions,
    transcode,
    timeoutSeconds,
    watchSeconds,
  } = examination;
  const attempt = <Result>(step: () => Result): Result | undefined => {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      for (const message of error.message.split("\n")) findings.problems.push({ severity: "error", message });
    }
  };
  findings.problems.push(...lint(description));
  for (const control of controls ?? []) attempt(() => describeControls(assembled.elements, [control]));
  if (adaptive_bitrate) attempt(() => checkAdaptiveBitrate(assembled.elements, controls, adaptive_bitrate));
  // Drivers of encoders differ in what they have, and one recipe serves them all.
  for (const { message, isOfCamera } of deviceFaults(assembled.elements, controls)) {
    findings.problems.push({ severity: isOfCamera ? "error" : "warning", message });
  }
  findings.problems = [...new Map(findings.problems.map((problem) => [problem.message, problem])).values()];
  findings.problems.push(...(await adviseOnFiles(assembled.elements)));
  const trial = await runTrial(assembled, timeoutSeconds, watchSeconds);
  for (const message of [...trial.warnings, ...(assembled.warnings?.() ?? unusedAudioIn(assembled.elements))])
    findings.problems.push({ severity: "warning", message });
  for (const [index, track] of assembled.tracks.entries()) {
    const seen = trial.seen[index] as Observed;
    const report = reportOn(track, seen);
    findings.tracks.push(report);
    if (seen.format.media === "audio" && !track.sink.hasData)
      findings.problems.push({ severity: "warning", message: "the camera describes audio, but has sent none" });
    findings.problems.push(...adviseOn(report, encoderOf(track), transcode));
    const isPaced = !trial.live || (assembled.tracks.length > 1 && !bareUrlOf(description));
    findings.problems.push(...adviseOnTiming(track, seen, isPaced, readsFiles(description)));
  }
  const hasVideo = trial.seen.some(({ format }) => format.media === "video");
  for (const { name } of hasVideo ? [] : renditions.filter(({ streams }) => streams)) {
    findings.problems.push({ severity: "error", message: `rendition "${name}" names this stream, which has no video` });
  }
  const sound = renditions.filter((each) => hasVideo && (!each.pipeline || attempt(() => [assembleRendition(each)])));
  findings.soundRenditions = sound.map(({ name }) => name);
}
