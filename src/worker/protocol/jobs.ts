/** The questions that a worker can be started for, each with one result. */

import type { Control, ControlValue } from "../../api/types";
import type { Problem } from "../../platform/base/errors";
import type { RenditionFacts } from "./renditions";
import type { StreamSettings } from "./settings";

/** What makes a stream's media. */
export type Source = Pick<StreamSettings, "pipeline" | "command" | "fingerprint">;

/** A pipeline, and the values that its controls have been set to. */
export interface Recipe extends Source {
  values: Record<string, ControlValue>;
  /** Those that the config lists. */
  controls?: string[];
}

export type ControlQuestion =
  | { type: "set"; control: string; value: ControlValue }
  /** The answer has those that can be read now. */
  | { type: "controls"; names: string[] };

export interface Assembly {
  /** For a bare URL it is 1, until a run has shown more. */
  tracks: number;
  /** Without those of a camera that is not there. */
  controls: Control[];
  /** The names of those whose values a camera keeps, whether it is there or not. */
  cameraControls?: string[];
  /** In kbit/s, by name, for the renditions with a pipeline of their own whose encoder has a bitrate. */
  renditionBitrates?: Record<string, number>;
}

export interface Probed {
  caps: string[];
  pictureCaps?: string;
  graph: string;
}

/** What a short run shows of a track. Times are seconds, and what could not be seen is left out. */
export interface TrackReport {
  encoding: string;
  caps: string;
  /** The media type that goes into the payloader or muxer. */
  codec: string;
  profile?: string;
  width?: number;
  height?: number;
  framerate?: number;
  sample_rate?: number;
  channels?: number;
  /** In kbit/s. */
  bitrate?: number;
  key_frame_interval?: number;
  /** How long the run went with no second key frame, where the interval stayed unknown. */
  key_frame_interval_over?: number;
  b_frames?: boolean;
  /** It has recovery points in the place of IDR frames. Left out unless so. */
  intra_refresh?: true;
  latency?: number;
  /** The part of the latency that the encoder causes. */
  look_ahead?: number;
}

export interface Examination
  extends Pick<
    StreamSettings,
    "pipeline" | "fingerprint" | "controls" | "adaptive_bitrate" | "renditions" | "transcode"
  > {
  /** How long to wait for the first packet. */
  timeoutSeconds: number;
  /** How long to watch after it. */
  watchSeconds: number;
}

export interface RenditionReport extends Omit<RenditionFacts, "reordered"> {
  name: string;
  encoding: string;
}

export interface Findings {
  tracks: TrackReport[];
  /** The names of the renditions that are worth a trial. */
  soundRenditions: string[];
  problems: Problem[];
  /** Why the pipeline did not run, with one line a cause. */
  failure?: string;
}

export interface RenditionFindings {
  renditions: RenditionReport[];
  problems: Problem[];
}

export interface Camera {
  name: string;
  source: string;
  /** Its V4L2 controls, for a source that is named `camera`. */
  controls?: string[];
  /** It may not be there: only a trial can tell. */
  isGuess?: boolean;
}

/** In all of them, fakesinks stand in for a pipeline's own sinks. */
export interface Jobs {
  /** Builds a pipeline without starting it. */
  assemble(input: Pick<StreamSettings, "pipeline" | "controls" | "renditions">): Promise<Assembly>;
  /** Runs it until each track has had a packet. */
  probe(input: Recipe & { timeoutSeconds: number }): Promise<Probed>;
  /** All that `check` finds out about it. */
  examine(input: Examination): Promise<Findings>;
  /** Runs its renditions, all at once. */
  renditions(
    input: Pick<Examination, "pipeline" | "fingerprint" | "renditions" | "timeoutSeconds">,
  ): Promise<RenditionFindings>;
  /** For a camera's controls, with nothing started. */
  controls(input: {
    pipeline: string;
    question: ControlQuestion;
  }): { answer: ControlValue | Control[] } | { refusal: string };
  /** Decodes a track from standard input, and gives its first or last frame as a JPEG, in base64. */
  snapshot(input: { caps: string; frame: "first" | "last" }): string;
  /** A small JPEG of a file's first picture, in base64. */
  thumbnail(input: { path: string }): string;
  /** The names of all elements, or of one element's properties, or of one property's choices. */
  names(input: { factory?: string; key?: string }): string[];
  cameras(input: object): Camera[];
}

export type JobName = keyof Jobs;
export type JobInput<Name extends JobName> = Parameters<Jobs[Name]>[0];
export type JobResult<Name extends JobName> = Awaited<ReturnType<Jobs[Name]>>;
export type Job = { [Name in JobName]: { name: Name; input: JobInput<Name> } }[JobName];
