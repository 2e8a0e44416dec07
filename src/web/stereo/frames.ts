/** Copies of video frames. A decoder has only a few frames of its own, and stops while a page holds them. */
import type { Timed } from "./pairing";
import { clamp } from "./settings";

/** What one eye's frames may take up while they wait for the other's: 160 MB, or 43 frames of 720p. */
const MAX_WAITING_PIXELS = 40e6;
const WAITING_FRAMES = { least: 6, most: 90 };
const MAX_SPARE_CANVASES = 6;

export interface Frame extends Timed {
  image: HTMLCanvasElement;
}

type Drawable = VideoFrame | HTMLVideoElement | HTMLImageElement;

interface TrackProcessor {
  readable: ReadableStream<VideoFrame>;
}

/** Chromium has it. So far only there does a `VideoFrame` of a video element have that frame's own time. */
export const TrackProcessor = (
  window as {
    MediaStreamTrackProcessor?: new (init: { track: MediaStreamTrack; maxBufferSize: number }) => TrackProcessor;
  }
).MediaStreamTrackProcessor;

const spare: HTMLCanvasElement[] = [];

function sizeOf(source: Drawable): [width: number, height: number] {
  if ("videoWidth" in source) return [source.videoWidth, source.videoHeight];
  if ("naturalWidth" in source) return [source.naturalWidth, source.naturalHeight];
  return [source.displayWidth, source.displayHeight];
}

/** Nothing if the source has no picture. */
export function copyOf(source: Drawable, time: number | undefined): Frame | undefined {
  const [width, height] = sizeOf(source);
  if (width === 0 || height === 0) return undefined;
  const image = spare.pop() ?? document.createElement("canvas");
  if (image.width !== width || image.height !== height) Object.assign(image, { width, height });
  image.getContext("2d", { alpha: false })?.drawImage(source, 0, 0, width, height);
  return { image, time };
}

/**
 * The frame that a video shows, whose time in the media `captureTimeAt` turns into that of its capture. `mediaTime`
 * stands in where the browser does not give a frame together with its time, and may be that of a neighbour.
 */
export function copyOfVideo(
  video: HTMLVideoElement,
  mediaTime: number,
  captureTimeAt: (mediaTime: number) => number | undefined,
): Frame | undefined {
  if (video.readyState < video.HAVE_CURRENT_DATA) return undefined;
  if (!TrackProcessor) return copyOf(video, captureTimeAt(mediaTime));
  const frame = new VideoFrame(video);
  try {
    return copyOf(frame, captureTimeAt(frame.timestamp / 1e6));
  } finally {
    frame.close();
  }
}

export function release({ image }: Frame): void {
  if (spare.length < MAX_SPARE_CANVASES) spare.push(image);
  // Safari frees a canvas's memory only when it shrinks.
  else image.width = 0;
}

/** How many frames of this size may wait. */
export function roomFor({ image }: Frame): number {
  const fitting = Math.floor(MAX_WAITING_PIXELS / (image.width * image.height));
  return clamp(fitting, WAITING_FRAMES.least, WAITING_FRAMES.most);
}
