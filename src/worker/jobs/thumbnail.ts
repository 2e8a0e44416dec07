import type { JobInput } from "../protocol/jobs";
import { firstOrLastPicture } from "./snapshot";

const WIDTH = 320;

/** A small JPEG of a file's first picture, in base64. */
export function thumbnail({ path }: JobInput<"thumbnail">): string {
  const scaled = `videoconvert ! videoflip video-direction=auto ! videoscale ! video/x-raw,format=I420,width=${WIDTH},pixel-aspect-ratio=1/1`;
  return firstOrLastPicture(`filesrc name=input ! decodebin ! ${scaled} ! `, { location: path }, "first");
}
