import { codecOf } from "../../media/codecs";
import { BusWatch } from "../../media/diagnose/bus";
import { formatOf } from "../../media/rtp/caps";
import { displayOf, turning } from "../../media/rtp/display";
import { UserError } from "../../platform/base/errors";
import type { Sample } from "../../platform/gst/appsink";
import { toJpeg } from "../../platform/gst/jpeg";
import { type AssembledTrack, assemble } from "../assemble";
import type { JobInput } from "../protocol/jobs";

const POLL_INTERVAL_MS = 20;

/** Decodes standard input: RTP packets behind 16-bit lengths (RFC 4571), joined frames, or a plain byte stream. */
export function snapshot(job: JobInput<"snapshot">): string {
  const format = formatOf(job.caps);
  const display = displayOf(format.fields);
  const reshaped = display.pixelShape ? `capssetter caps=video/x-raw,pixel-aspect-ratio=${display.pixelShape} ! ` : "";
  const decoded = `decodebin ! video/x-raw ! ${reshaped}${turning(display)}`;
  const { joining, parser } = codecOf(format) ?? {};
  if (joining) {
    // A pipe keeps no borders between frames, so the parser finds them again.
    const caps = joining.caps.replace(/,alignment=\w+/, "");
    return firstOrLastPicture(`fdsrc ! capsfilter name=input ! ${parser} ! ${decoded}`, { caps }, job.frame);
  }
  const source = format.rtp ? "fdsrc ! capsfilter name=input ! rtpstreamdepay" : "fdsrc";
  const caps = job.caps.replace("application/x-rtp", "application/x-rtp-stream");
  return firstOrLastPicture(`${source} ! ${decoded}`, { caps }, job.frame);
}

/** As a JPEG in base64. `description` ends in a link, and `settings` are for the element named "input", so that no user's text is parsed. */
export function firstOrLastPicture(
  description: string,
  settings: Record<string, string>,
  frame: "first" | "last",
): string {
  const { pipeline, tracks } = assemble(`${description}identity name=stream`, { dryRun: true });
  pipeline.elements.find(({ name }) => name === "input")?.configure(settings);
  const { sink } = tracks[0] as AssembledTrack;
  sink.configure({ sync: false, "max-buffers": 2, "buffer-list": false });
  const bus = new BusWatch(pipeline);
  bus.start();
  let picture: Sample | undefined;
  while (!picture || frame === "last") {
    const next = sink.pull(POLL_INTERVAL_MS);
    if (next) {
      picture?.release();
      picture = next;
    } else {
      bus.check();
      // With a decodebin, the end of a short input may reach the sink and never the bus.
      if (bus.ended || sink.ended) break;
    }
  }
  if (!picture) throw new UserError("no picture could be decoded");
  return Buffer.from(toJpeg(picture)).toString("base64");
}
