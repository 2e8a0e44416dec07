/** RFC 2435. */
import type { Codec } from "./codec";

/** 3.1.5 and 3.1.6: one byte each, in units of 8 pixels. GStreamer alone reads a larger size, from the SDP. */
const MAX_PIXELS = 2040;

export const JPEG: Codec = {
  name: "JPEG",
  label: "JPEG",
  media: "video",
  staticType: 26,
  caps: "image/jpeg",
  parser: "jpegparse",
  payloader: "rtpjpegpay",
  depayloader: "rtpjpegdepay",
  carriers: { rtsp: "" },
  isIntraOnly: true,
  warningFor: ({ width = 0, height = 0 }) =>
    Math.max(width, height) > MAX_PIXELS
      ? `RTP/JPEG stops at ${MAX_PIXELS} pixels a side, so players such as ffmpeg get no picture at ${width}x${height}; ` +
        "scale it down, or encode it as H.264"
      : undefined,
};
