import { CODECS } from "../../media/codecs";
import { BusWatch } from "../../media/diagnose/bus";
import { UserError } from "../../platform/base/errors";
import type { Sample } from "../../platform/gst/appsink";
import { toJpeg } from "../../platform/gst/jpeg";
import { type AssembledTrack, assemble } from "../assemble";
import type { JobInput } from "../protocol/jobs";

const POLL_INTERVAL_MS = 20;

/** Decodes standard input: RTP packets behind 16-bit lengths (RFC 4571), joined frames, or a plain byte stream. */
export function snapshot(job: JobInput<"snapshot">): string {
  const joined = CODECS.find(({ joining }) => joining?.caps === job.caps);
  if (joined) {
    // A pipe keeps no borders between frames, so the parser finds them again.
    const caps = job.caps.replace(/,alignment=\w+/, "");
    const source = `fdsrc ! capsfilter name=input ! ${joined.parser}`;
    return firstOrLastPicture(`${source} ! decodebin ! video/x-raw`, { caps }, job.frame);
  }
  const isRtp = job.caps.startsWith("application/x-rtp");
  const source = isRtp ? "fdsrc ! capsfilter name=input ! rtpstreamdepay" : "fdsrc";
  const caps = job.caps.replace("application/x-rtp", "application/x-rtp-stream");
  return firstOrLastPicture(`${source} ! decodebin ! video/x-raw`, { caps }, job.frame);
}

/** As a JPEG in base64. `settings` are for the element named "input", so that no user's text is parsed. */
export function firstOrLastPicture(
  description: string,
  settings: Record<string, string>,
  frame: "first" | "last",
): string {
  const { pipeline, tracks } = assemble(`${description} ! identity name=stream`, { dryRun: true });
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
      if (bus.ended) break;
    }
  }
  if (!picture) throw new UserError("no picture could be decoded");
  return Buffer.from(toJpeg(picture)).toString("base64");
}
