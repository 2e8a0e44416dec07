/** Pipelines that record through a branch of their own, and the files that they leave. */
import { readdirSync } from "node:fs";
import { CAMERA, X264 } from "./daemon";
import { run } from "./processes";

export function recordingTo(sink, camera = CAMERA) {
  return `${camera} ! ${X264} key-int-max=10 ! tee name=t ! queue ! rtph264pay name=stream t. ! queue ! h264parse ! ${sink}`;
}

export function films(folder) {
  return readdirSync(folder)
    .filter((name) => /\.(mp4|mkv)$/.test(name))
    .sort();
}

/** How many frames ffmpeg can decode. */
export async function framesOf(file) {
  const count = "ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0";
  return Number.parseInt((await run([...count.split(" "), file])).stdout, 10) || 0;
}
