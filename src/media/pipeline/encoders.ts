/** How an encoder is described and set up. Each codec lists its own, all set for no look-ahead and no B-frames. */

/** In kbit/s. */
export const BITRATE_RANGE = { min: 16, max: 100_000 };

export interface EncoderSettings {
  /** In kbit/s. */
  bitrate: number;
  /** Frames from one key frame to the next. */
  keyDistance: number;
}

export interface Encoder {
  factory: string;
  label: string;
  /** From raw frames in any format to what it takes. */
  input: string;
  /** The GPU memory that it takes as it is. */
  memory?: string;
  /** The name of its bitrate as a control, where that is not `bitrate`. */
  bitrateControl?: string;
  properties(settings: EncoderSettings): string;
  output: string;
}

export const convertedTo = (format: string): string => `videoconvert ! video/x-raw,format=${format}`;

/** From raw frames to the encoded form. `input` is what leads into the encoder, where that is not its usual one. */
export function chainOf(encoder: Encoder, settings: EncoderSettings, input = encoder.input): string {
  return `${input} ! ${encoder.factory} name=encoder ${encoder.properties(settings)} ! ${encoder.output}`;
}

/** In kbit/s: about 2500 for 720p at 30 frames a second. Larger and faster video needs fewer bits for each pixel. */
export function bitrateFor({ width, height, framerate }: { width: number; height: number; framerate: number }): number {
  const bitrate = 2500 * ((width * height) / (1280 * 720)) ** 0.8 * (framerate / 30) ** 0.5;
  return Math.min(BITRATE_RANGE.max, Math.max(50, Number(bitrate.toPrecision(2))));
}
