import { UserError } from "../../common/base/errors";
import type { JobInput } from "../../common/channel/jobs";
import { type AssembledTrack, assemble } from "../assemble";
import { BusWatch } from "../bus";
import type { Sample } from "../gst/appsink";
import { toJpeg } from "../gst/jpeg";

const POLL_INTERVAL_MS = 20;

/** Decodes standard input: RTP packets behind 16-bit lengths (RFC 4571), or a plain byte stream. */
export function snapshot(job: JobInput<"snapshot">): string {
  const isRtp = job.caps.startsWith("application/x-rtp");
  const unframe = isRtp ? "capsfilter name=framed ! rtpstreamdepay !" : "";
  const { pipeline, tracks } = assemble(`fdsrc ! ${unframe} decodebin ! video/x-raw ! identity name=stream`, {
    dryRun: true,
  });
  const framedCaps = job.caps.replace("application/x-rtp", "application/x-rtp-stream");
  pipeline.elements.find(({ name }) => name === "framed")?.configure({ caps: framedCaps });
  const { sink } = tracks[0] as AssembledTrack;
  sink.configure({ sync: false, "max-buffers": 2, "buffer-list": false });
  const bus = new BusWatch(pipeline);
  bus.start();
  let picture: Sample | undefined;
  while (!picture || job.frame === "last") {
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
