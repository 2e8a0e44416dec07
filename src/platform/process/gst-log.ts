import { log } from "../base/log";

/** Passes a GStreamer child's output through our log, where secrets are masked. It shows if it was asked for. */
export function gstLogger(gstFlags: string[]): (line: string) => void {
  const isWanted = Boolean(process.env.GST_DEBUG) || gstFlags.some((flag) => flag.startsWith("--gst-debug"));
  return (line) => (isWanted ? log.info : log.debug)(`gstreamer: ${line}`);
}
