import type { Pointer } from "bun:ffi";
import { UserError } from "../base/errors";
import { Sample } from "./appsink";
import { takenError, unrefMiniObject } from "./core";
import { cString, declare, OutPointer } from "./library";

const c = declare({ gst_caps_from_string: { args: ["ptr"], returns: "ptr" } });
const video = declare(
  { gst_video_convert_sample: { args: ["ptr", "ptr", "u64", "ptr"], returns: "ptr" } },
  "libgstvideo-1.0.so.0",
);

const TIMEOUT_NS = 5e9;

/** Encodes one raw video frame, with square pixels. */
export function toJpeg(frame: Sample): Uint8Array {
  const caps = c().gst_caps_from_string(cString("image/jpeg,pixel-aspect-ratio=1/1")) as Pointer;
  const error = new OutPointer();
  const converted = video().gst_video_convert_sample(frame.pointer, caps, TIMEOUT_NS, error.slot) as Pointer | null;
  unrefMiniObject(caps);
  if (!converted) throw new UserError(`cannot encode a JPEG: ${takenError(error)?.message}`);
  const sample = new Sample(converted);
  const bytes = sample.bytes(0);
  sample.release();
  return bytes;
}
