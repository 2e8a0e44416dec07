/** What a worker can be started for. Each returns when done, or throws a UserError. */

import { messageOf, UserError } from "../common/base/errors";
import type { Job } from "../common/channel/messages";
import { type Assembled, type AssembledTrack, assemble, capsOf } from "./assemble";
import { BusWatch } from "./bus";
import type { Link } from "./channel";
import { describeControls, restoreControls } from "./controls";
import type { Sample } from "./gst/appsink";
import { toJpeg } from "./gst/jpeg";
import { protectRecordings } from "./own-files";
import { Sender } from "./sender";

/** How long a recording gets to write its index, in milliseconds. The daemon kills a worker soon after. */
const EOS_TIMEOUT_MS = 4000;
const POLL_INTERVAL_MS = 20;

export function doJob(job: Job, link: Link): void {
  switch (job.type) {
    case "assemble": {
      const { pipeline, tracks } = assemble(job.pipeline, { dryRun: true });
      link.report({ type: "assembled", tracks: tracks.length, controls: describeControls(pipeline, job.controls) });
      break;
    }
    case "probe":
      probe(job, link);
      break;
    case "run":
      run(job, link);
      break;
    case "snapshot":
      snapshot(job, link);
  }
}

function run(job: Job & { type: "run" }, link: Link): void {
  const assembled = assemble(job.pipeline, { dryRun: false });
  const { pipeline, tracks } = assembled;
  const { elements } = pipeline;
  restoreControls(pipeline, job.values);
  protectRecordings(elements);
  const sender = new Sender(assembled, link);
  try {
    sender.run();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    link.report({ type: "failed", message: messageOf(error) });
  }
  const hasOwnSink = elements.filter((element) => element.isSink).length > tracks.length;
  // A pipeline that never produced a packet has nothing to finish, and would not pass the EOS on.
  if (hasOwnSink && !sender.bus.ended && tracks.some(({ sink }) => sink.caps)) finishRecordings(assembled);
  pipeline.halt();
}

function finishRecordings({ pipeline, tracks }: Assembled): void {
  for (const { sink } of tracks) sink.configure({ sync: false, drop: true, "wait-on-eos": false });
  pipeline.sendEos();
  const deadline = performance.now() + EOS_TIMEOUT_MS;
  while (performance.now() < deadline && !pipeline.takeMessages().some(({ kind }) => kind === "eos")) {
    Bun.sleepSync(POLL_INTERVAL_MS);
  }
}

function probe(job: Job & { type: "probe" }, link: Link): void {
  const { pipeline, tracks } = assemble(job.pipeline, { dryRun: true });
  restoreControls(pipeline, job.values);
  const bus = new BusWatch(pipeline);
  bus.start();
  for (const { sink } of tracks.filter(({ silentCaps }) => !silentCaps)) {
    // Only a packet proves that the caps are complete: parameter sets are added to them late.
    while (!sink.pull(POLL_INTERVAL_MS)) {
      bus.check();
      if (bus.ended) throw new UserError("the pipeline ended before its first packet");
      if (sink.ended) Bun.sleepSync(POLL_INTERVAL_MS);
    }
  }
  link.report({ type: "probed", caps: tracks.map(capsOf), graph: pipeline.dot });
  pipeline.halt();
}

/** Decodes standard input: RTP packets behind 16-bit lengths (RFC 4571), or a plain byte stream. */
function snapshot(job: Job & { type: "snapshot" }, link: Link): void {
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
  link.report({ type: "snapshot", base64: Buffer.from(toJpeg(picture)).toString("base64") });
}
