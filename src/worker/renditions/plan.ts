/** The text of a rendition's pipeline, from its recipe and the raw frames that it is given. It loads no GStreamer. */

import { bitrateFor, chainOf, type Encoder } from "../../media/pipeline/encoders";
import { type Shape, shapeOf } from "../../media/pipeline/shape";
import { formatOf } from "../../media/rtp/caps";
import { displayOf, swapsSides, turning } from "../../media/rtp/display";
import { WEBRTC_PACKET_BYTES } from "../../media/rtp/packet";
import { encodedCodec, type RenditionRecipe } from "../protocol/renditions";

/** The name of every rendition's appsrc, and so of the threads that work for it. */
export const INPUT_NAME = "rendition";
export const INPUT = `appsrc name=${INPUT_NAME} is-live=true format=time max-bytes=0`;

export const KEY_INTERVAL_S = 2;
const ASSUMED_FRAMERATE = 30;
/** In kbit/s. */
const AUDIO_BITRATE = 96;
/** What scales frames that lie in a GPU's memory, and can hand them to the CPU. */
const SCALERS: Record<string, string> = {
  "memory:NVMM": "nvvidconv",
  "memory:VAMemory": "vapostproc",
  "memory:VASurface": "vaapipostproc",
  "memory:GLMemory": "gldownload ! videoscale",
  "memory:CUDAMemory": "cudadownload ! videoscale",
};

export interface Plan {
  description: string;
  /** For the appsrc. */
  caps: string;
  shape?: Shape;
  /** In kbit/s, where the description has it. */
  bitrate?: number;
}

export function memoryOf(caps: string): string | undefined {
  const memory = caps.match(/^[^,(]+\([^)]*?(memory:\w+)/)?.[1];
  return memory === "memory:SystemMemory" ? undefined : memory;
}

/** The encoders to choose among. None where there is no choice to make. */
export function encodersFor({ codec, pipeline }: RenditionRecipe): Encoder[] {
  return pipeline ? [] : encodedCodec(codec).encoding.encoders;
}

/** From a raw frame to a JPEG that is upright, with square pixels. */
export function stillPlanFor(source: string): string {
  const upright = turning(displayOf(formatOf(source).fields));
  const square = "videoscale ! video/x-raw,pixel-aspect-ratio=1/1";
  const download = SCALERS[memoryOf(source) ?? ""];
  return `${INPUT} ! ${download ? `${download} ! video/x-raw ! ` : ""}${upright}videoconvert ! ${square} ! jpegenc name=stream`;
}

export function planFor(recipe: RenditionRecipe, source: string, encoder: Encoder | undefined): Plan {
  const { media, payloader, encoding } = encodedCodec(recipe.codec);
  if (encoder && media === "audio") {
    const chain = chainOf(encoder, { bitrate: AUDIO_BITRATE, keyDistance: 1 });
    return { description: `${INPUT} ! ${chain} ! ${payloader}`, caps: source };
  }
  const shape = shapeOf(recipe, source);
  const { width, height, framerate = ASSUMED_FRAMERATE } = shape;
  const caps =
    framerate === recipe.framerate
      ? `${source.replace(/, framerate=[^,]*/, "")}, framerate=(fraction)${Math.round(framerate * 1000)}/1000`
      : source;
  const memory = memoryOf(source);
  const deinterlace = !memory && /interlace-mode=(\(string\))?(interleaved|mixed)/.test(source);
  const scaler = `${deinterlace ? "videoconvert ! deinterlace fields=top ! " : ""}${SCALERS[memory ?? ""] ?? "videoscale"}`;
  const display = displayOf(formatOf(source).fields);
  // It is scaled first, since a smaller picture is cheaper to turn.
  const [across, down] = swapsSides(display) ? [height, width] : [width, height];
  const size = `width=${across},height=${down},pixel-aspect-ratio=1/1`;
  const shaped = `${scaler} ! video/x-raw,${size} ! ${turning(display)}`;
  if (!encoder) {
    const scaled = memory && !recipe.height ? "" : `${shaped}videoconvert ! `;
    return { description: `${INPUT} ! ${scaled}${recipe.pipeline}`, caps, shape };
  }
  const bitrate = recipe.bitrate ?? bitrateFor({ width, height, framerate });
  const input =
    memory && memory === encoder.memory && !display.orientation
      ? `${scaler} ! video/x-raw(${memory}),format=NV12,${size}`
      : `${shaped}${encoder.input}`;
  const chain = chainOf(encoder, { bitrate, keyDistance: Math.max(1, Math.round(KEY_INTERVAL_S * framerate)) }, input);
  const ending = `${payloader} mtu=${WEBRTC_PACKET_BYTES} ${encoding.payloaderProperties ?? ""}`.trim();
  return { description: `${INPUT} ! ${chain} ! ${ending}`, caps, shape, bitrate };
}
