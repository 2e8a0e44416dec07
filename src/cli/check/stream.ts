/** The trial runs of one stream, each in a child. */

import type { Config, StreamConfig } from "../../core/config/config";
import { records } from "../../media/pipeline/sinks";
import { nativeSourceIn } from "../../media/pipeline/sources";
import { type Problem, UserError } from "../../platform/base/errors";
import { runOnSource } from "../../worker/protocol/job";
import type { Findings, RenditionFindings, TrackReport } from "../../worker/protocol/jobs";
import type { PipedInput } from "../../worker/protocol/piped-input";
import { timesFor } from "../trial-times";

/** Long enough to see two key frames of most live streams. */
const WATCH_S = 2.5;

export interface StreamFindings extends RenditionFindings {
  tracks: TrackReport[];
}

const errorsOf = (text: string): Problem[] => text.split("\n").map((message) => ({ severity: "error", message }));

/** A command that ends after a few frames would pass a trial. */
async function addPartOfInput(findings: Findings, piped: PipedInput): Promise<void> {
  if (findings.failure) {
    findings.failure = await piped.explain(findings.failure);
    return;
  }
  const ending = await piped.command?.ending();
  if (ending?.isFailure) findings.failure = ending.message;
  else if (ending) {
    findings.problems.push({ severity: "warning", message: `${ending.message}; it would be started again and again` });
  }
}

function obstacleToGstLaunch(stream: StreamConfig): string | undefined {
  if (!records(stream.pipeline)) return nativeSourceIn(stream);
  return 'the gst-launch engine cannot record, since it restarts for each viewer; set "engine = native"';
}

export async function checkStream(stream: StreamConfig, { main }: Config, gstFlags: string[]): Promise<StreamFindings> {
  const { pipeline, command, fingerprint, controls, adaptive_bitrate, transcode } = stream;
  const { timeoutSeconds, timeoutMs } = timesFor(stream);
  const isNative = main.engine !== "gst-launch";
  const renditions = isNative ? stream.renditions : [];
  const found: StreamFindings = { tracks: [], renditions: [], problems: [] };
  const obstacle = isNative ? undefined : obstacleToGstLaunch(stream);
  if (obstacle) return { ...found, problems: errorsOf(obstacle) };
  const trial = { pipeline, command, fingerprint, renditions, timeoutSeconds };
  const options = { timeoutMs, gstFlags };
  try {
    const examination = { ...trial, controls, adaptive_bitrate, transcode, watchSeconds: WATCH_S };
    const { tracks, problems, failure, soundRenditions } = await runOnSource(
      "examine",
      examination,
      options,
      addPartOfInput,
    );
    found.tracks = tracks;
    found.problems.push(...problems, ...(failure ? errorsOf(failure) : []));
    const sound = renditions.filter(({ name }) => soundRenditions.includes(name));
    if (failure || sound.length === 0) return found;
    const tried = await runOnSource("renditions", { ...trial, renditions: sound }, options);
    found.renditions = tried.renditions;
    found.problems.push(...tried.problems);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    found.problems.push(...errorsOf(error.message));
  }
  return found;
}
