/** What the daemon and a worker say of a rendition. Each has a track number of its own, above the pipeline's. */

import { DEFAULT_CODECS, ENCODED_CODECS, type EncodedCodec } from "../../media/codecs";
import { isTransportStream, type TrackFormat } from "../../media/rtp/caps";
import type { RenditionSettings } from "./settings";

const MAX_DROPPED_SHARE = 0.2;

/** The name of one of `ENCODED_CODECS`. */
export type RenditionCodec = string;

export interface RenditionRecipe
  extends Partial<Pick<RenditionSettings, "height" | "bitrate" | "framerate" | "pipeline">> {
  /** A `pipeline` makes what it likes. */
  codec: RenditionCodec;
}

/** What a rendition has turned out to be. */
export interface RenditionFacts {
  caps: string;
  reordered: boolean;
  encoder: string;
  source: "raw" | "decoded";
  width?: number;
  height?: number;
  framerate?: number;
  /** What its encoder aims at, in kbit/s. */
  bitrate?: number;
}

export type RenditionEvent =
  /** Said again when the facts change. */
  | { type: "playing"; facts: RenditionFacts }
  /** The worker tries again by itself. */
  | { type: "failed"; message: string }
  /** About once a second, while it plays. The figures are since the last time, and the bitrate is in bit/s. */
  | { type: "figures"; bitrate: number; frames: number; droppedFrames: number };

/** Whether a second's figures show an encoder that is too slow, for `check` and the status alike. */
export function dropsTooMany({ frames, droppedFrames }: { frames: number; droppedFrames: number }): boolean {
  return droppedFrames > MAX_DROPPED_SHARE * frames;
}

export function encodedCodec(codec: RenditionCodec): EncodedCodec {
  return ENCODED_CODECS.find(({ name }) => name === codec) as EncodedCodec;
}

export function mediaOf(codec: RenditionCodec): "video" | "audio" {
  return encodedCodec(codec).media;
}

export function recipeOf({ height, bitrate, framerate, pipeline }: RenditionSettings): RenditionRecipe {
  return { codec: DEFAULT_CODECS.video.name, height, bitrate, framerate, pipeline };
}

/** The track that a rendition is made from, or -1. MPEG-TS counts as video, and may hold audio too. */
export function sourceTrackOf(formats: (TrackFormat | undefined)[], media: "video" | "audio"): number {
  const own = formats.findIndex((format) => format?.media === media);
  return own >= 0 ? own : formats.findIndex((format) => format && isTransportStream(format));
}
