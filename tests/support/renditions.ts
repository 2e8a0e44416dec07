import { must } from "./processes";
import { receiver } from "./receiver";

export const LOW = { "rendition.low": { height: 120 } };

/** A UDP viewer that has had a few frames, with its session's `id`. */
export async function watch(daemon, rendition = "main") {
  const viewer = await receiver();
  const id = await daemon.join(viewer.port, `&rendition=${rendition}`);
  await viewer.moreFrames(3);
  return { ...viewer, id };
}

export async function renditionOf(daemon, name = "low") {
  return (await daemon.stream()).renditions.find((rendition) => rendition.name === name);
}

/** The different steps from one frame's timestamp to the next, to 100 ticks. The first frames may be a replay. */
export function stepsIn(packets) {
  const times = packets.flatMap(({ marker, timestamp }) => (marker ? timestamp : [])).slice(10);
  return [...new Set(times.slice(1).map((time, index) => 100 * Math.round(((time - times[index]) | 0) / 100)))];
}

/** Of the video in a file or at an RTSP address, as `WIDTHxHEIGHT`. */
export async function sizeOf(input) {
  const quick = input.startsWith("rtsp:")
    ? ["-rtsp_transport", "tcp", "-analyzeduration", "300000", "-fpsprobesize", "0"]
    : [];
  const entries = ["-select_streams", "v", "-show_entries", "stream=width,height", "-of", "csv=p=0:s=x"];
  return (await must(["ffprobe", "-v", "error", ...quick, ...entries, input])).trim();
}
